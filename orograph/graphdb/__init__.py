"""The graph's schema, and the two databases that keep it.

Read `schema`, `tables` and `contents` for what is stored, then `backend` and `terrain` for what
both stores promise, and then `embedded` and `server`. `cypher_text`, `statements` and `results`
serve queries, and `surfaces`, `source` and `lookups` the heights and places.
"""

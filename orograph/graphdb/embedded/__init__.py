"""The embedded store: a folder of Parquet tables, queried through LadybugDB.

Read `layout` and `manifest`, then `backend`. `writing` and `building` store a terrain, and
`terrain` reads it through `files` and `database`. `shapes` explains the handles.

A terrain's folder holds:

    manifest.json           the format, the name, the schema, the properties, and checksums
    KIND.parquet            one label or relationship type; GeoParquet if it has `wkb`
    LAYER.tif, tin.chunks   the surface, as `graphdb.surfaces` describes it
    chunks.parquet          the place, the size and the checksum of each of its chunks
    attached-VERSION/       an attachment's tables, and `input.chunks`, the copy of its input
    graph.lbug, graph.json  the database, and what built it

The database is trusted if its size and time are unchanged. It has the shapes of attachments
themselves, and not handles.
"""

"""A terrain's whole graph, as its schema describes it.

Read `kinds`, then `formats`, `graphs` and `neo4j_import`.
"""

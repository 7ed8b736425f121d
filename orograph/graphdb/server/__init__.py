"""The store on a Neo4j server, where one database holds all terrains.

Read `connection`, `lock` and `changes`, then `backend` with its `loading`, and then `terrain`.
"""

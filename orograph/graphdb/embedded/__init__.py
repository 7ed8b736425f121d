"""The embedded store: a folder of Parquet tables, queried through LadybugDB.

Read `layout` and `manifest`, then `backend`. `writing` and `building` store a terrain, and
`terrain` reads it through `files` and `database`. `shapes` explains the handles.
"""

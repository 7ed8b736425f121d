"""The embedded store: a folder of Parquet tables, queried through LadybugDB."""

"""The store on a Neo4j server, where one database holds all terrains."""

// What other questions need to know of the peak with id $peak.
MATCH (p:Peak {terrain: $terrain, id: $peak})
// neo4j: USING INDEX SEEK p:Peak(terrain, id)
MATCH (p)-[:SUMMIT_OF]->(h:Hill)
RETURN h.id AS hill, p.summit AS summit, p.crest_number AS crest_number

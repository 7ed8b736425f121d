// A divide rises to one other at most, and disperses no less than all those that rise to it.
//
// needs: drainage
MATCH (d:Divide {terrain: $terrain})
WHERE COUNT { MATCH (d)-[:RISES_TO]->() } > 1
RETURN count(*) AS violations
UNION ALL
MATCH (d:Divide {terrain: $terrain})<-[:RISES_TO]-(spur)
// neo4j: USING INDEX SEEK d:Divide(terrain)
WITH d.id AS id, d.dispersal_area AS area, sum(spur.dispersal_area) AS of_spurs
WHERE NOT coalesce(of_spurs <= area * (1 + 1e-6), false)
RETURN count(*) AS violations

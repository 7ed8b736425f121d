// Each closed basin spills to one place, and so to the outlet it names.
//
// needs: drainage

// Each spills to a lower id, so none spills in a circle, and no chain has to be walked.
MATCH (b:Basin {terrain: $terrain})
WHERE COUNT { MATCH (b)-[:SPILLS_TO]->() } <> 1
RETURN count(*) AS violations
UNION ALL
MATCH (b:Basin {terrain: $terrain})-[:SPILLS_TO]->(below)
// neo4j: USING INDEX SEEK b:Basin(terrain)
WHERE NOT coalesce(below.id < b.id AND coalesce(below.outlet, below.id) = b.outlet, false)
RETURN count(*) AS violations

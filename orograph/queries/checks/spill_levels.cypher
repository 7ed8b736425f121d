// A basin's depth is its spill level less its lowest point. That level is no lower than its saddle,
// nor than the level of the basin it spills into.
//
// needs: drainage
MATCH (b:Basin {terrain: $terrain})-[saddle:SPILLS_TO]->(below)
// neo4j: USING INDEX SEEK b:Basin(terrain)
WHERE NOT coalesce(
  b.depth > 0 AND abs(b.spill_z - b.z - b.depth) <= 1e-9 AND saddle.z <= b.spill_z
  AND coalesce(below.spill_z, b.spill_z) <= b.spill_z,
  false
)
RETURN count(*) AS violations

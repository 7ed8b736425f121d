// A basin's depth is its spill level less its lowest point. That level is no lower than its saddle,
// nor than the level of the basin it spills into.
//
// needs: drainage
MATCH (b:Basin {terrain: $terrain})-[saddle:SPILLS_TO]->()
WHERE NOT coalesce(
  b.depth > 0 AND abs(b.spill_z - b.z - b.depth) <= 1e-9 AND saddle.z <= b.spill_z, false
)
RETURN count(*) AS violations
UNION ALL
MATCH (b:Basin {terrain: $terrain})-[:SPILLS_TO]->(below:Basin)
WHERE below.spill_z > b.spill_z
RETURN count(*) AS violations

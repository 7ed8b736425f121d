// What is WITHIN a depression lies under its water, and a depression there is smaller, fills no
// later, and has one of its ids. Each overflows at its level to a place on the way to its outlet.
//
// needs: drainage
MATCH (inner:Depression {terrain: $terrain})-[:WITHIN]->(outer:Depression)
// neo4j: USING INDEX SEEK inner:Depression(terrain)
WHERE NOT coalesce(
  outer.id < inner.id AND inner.last_within <= outer.last_within AND outer.z <= inner.z
  AND inner.level < outer.level AND inner.area <= outer.area
  AND inner.volume <= outer.volume + 1e-3 * outer.area AND inner.fill_runoff <= outer.fill_runoff,
  false
)
RETURN count(*) AS violations
UNION ALL
MATCH (t:Terrain {terrain: $terrain})
MATCH (b:Basin {terrain: $terrain})
WHERE b.depth > t.min_persistence
OPTIONAL MATCH (b)-[:WITHIN]->(d:Depression)
WITH b, d
WHERE NOT coalesce(d.z <= b.z AND b.z < d.level AND d.level <= b.spill_z, false)
RETURN count(*) AS violations
UNION ALL
MATCH (d:Depression {terrain: $terrain})
OPTIONAL MATCH (d)-[saddle:OVERFLOWS_TO]->(below)
WITH d, saddle, below
WHERE NOT coalesce(
  saddle.z = d.level AND coalesce(below.outlet, below.id) = d.outlet
  AND (below.id < d.id OR below.id > d.last_within) AND abs(d.level - d.z - d.depth) <= 1e-9,
  false
)
RETURN count(*) AS violations

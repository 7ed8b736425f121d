// What is WITHIN a mount stands above its contour, and no higher than its top. A mount there is
// smaller, and has one of its ids.
//
// needs: drainage
MATCH (inner:Mount {terrain: $terrain})-[:WITHIN]->(outer:Mount)
// neo4j: USING INDEX SEEK inner:Mount(terrain)
WHERE NOT coalesce(
  outer.id < inner.id AND inner.last_within <= outer.last_within AND inner.z <= outer.z
  AND outer.level < inner.level AND inner.area <= outer.area
  AND inner.volume <= outer.volume + 1e-3 * outer.area,
  false
)
RETURN count(*) AS violations
UNION ALL
MATCH (p:Peak {terrain: $terrain})-[:WITHIN]->(m:Mount)
// neo4j: USING INDEX SEEK p:Peak(terrain)
WHERE NOT coalesce(m.level < p.z AND p.z <= m.z, false)
RETURN count(*) AS violations

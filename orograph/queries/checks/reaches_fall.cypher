// No bed rises downstream, chi and the distance fall toward the outlet, and the last reach of a
// river ends at its outlet's cell.
//
// needs: drainage
MATCH (r:Reach {terrain: $terrain})-[:FLOWS_TO]->(next)
// neo4j: USING INDEX SEEK r:Reach(terrain)
WHERE next.id <> r.outlet AND NOT coalesce(
  r.drop >= 0 AND r.bed >= next.bed
  AND r.chi > next.chi AND r.outlet_distance > next.outlet_distance, false)
RETURN count(*) AS violations
UNION ALL
MATCH (r:Reach {terrain: $terrain})-[:FLOWS_TO]->(o)
// neo4j: USING INDEX SEEK r:Reach(terrain)
WHERE o.id = r.outlet AND NOT coalesce(
  r.drop >= 0 AND r.chi = 0 AND r.outlet_distance = 0
  AND abs(r.x - o.x) + abs(r.y - o.y) + abs(r.z - o.z) <= 1e-6, false)
RETURN count(*) AS violations

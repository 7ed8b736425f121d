// Each reach's area is its local area plus its tributaries' areas, and the last reach of a river
// has its outlet's area.
//
// needs: drainage
MATCH (r:Reach {terrain: $terrain})
OPTIONAL MATCH (r)<-[:FLOWS_TO]-(tributary:Reach)
WITH r.id AS id, r.area AS area, r.local_area AS local_area,
     sum(coalesce(tributary.area, 0.0)) AS brought
WHERE NOT coalesce(abs(local_area + brought - area) <= 1e-7 * area, false)
RETURN count(*) AS violations
UNION ALL
MATCH (r:Reach {terrain: $terrain})-[:FLOWS_TO]->(o)
// neo4j: USING INDEX SEEK r:Reach(terrain)
WHERE o.id = r.outlet AND NOT coalesce(abs(r.area - o.area) <= 1e-7 * o.area, false)
RETURN count(*) AS violations

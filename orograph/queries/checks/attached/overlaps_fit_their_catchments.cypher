// A polygon shares some land with each catchment that it overlaps, and no more than that has.
//
// needs: polygons
MATCH (n:Attached)-[shared:OVERLAPS]->(c:Catchment)
WHERE NOT coalesce(shared.area > 0 AND shared.area <= c.area * (1 + 1e-4), false)
RETURN count(*) AS violations

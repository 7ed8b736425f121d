// The areas of the outlets add up to the terrain's.
//
// needs: drainage
MATCH (t:Terrain {terrain: $terrain})
OPTIONAL MATCH (o:Outlet {terrain: $terrain})
WITH t.area AS expected, sum(o.area) AS total
RETURN CASE WHEN abs(total - expected) <= 1e-7 * expected THEN 0 ELSE 1 END AS violations

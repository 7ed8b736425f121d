// The areas of the hills add up to `network_area`.
MATCH (t:Terrain {terrain: $terrain})
OPTIONAL MATCH (f:Hill {terrain: $terrain})
WITH t.network_area AS expected, sum(f.area) AS total
RETURN CASE WHEN abs(total - expected) <= 1e-7 * expected + 1e-6 THEN 0 ELSE 1 END AS violations

// The outermost depressions above each outlet hold its `fill_volume`, or no more than that if the
// shallow ones were left out. Their number and their total area are those of the basins' pools.
//
// needs: drainage
MATCH (t:Terrain {terrain: $terrain})
MATCH (d:Depression {terrain: $terrain})
WHERE NOT EXISTS { MATCH (d)-[:WITHIN]->() }
WITH t.min_persistence AS least, d.outlet AS outlet, sum(d.volume) AS volume,
     sum(1e-7 * d.area * (t.max_z - t.min_z)) AS slack
MATCH (o:Outlet {terrain: $terrain})
WHERE o.id = outlet
WITH least, volume - o.fill_volume AS excess, slack
WHERE NOT coalesce(excess <= slack AND (least > 0 OR -excess <= slack), false)
RETURN count(*) AS violations
UNION ALL
MATCH (d:Depression {terrain: $terrain})
WHERE NOT EXISTS { MATCH (d)-[:WITHIN]->() }
WITH count(*) AS nodes, sum(d.area) AS area
MATCH (t:Terrain {terrain: $terrain})
OPTIONAL MATCH (b:Basin {terrain: $terrain})
WHERE b.depression = b.id AND b.depth > t.min_persistence
WITH nodes, coalesce(area, 0.0) AS area, count(b) AS pools,
     coalesce(sum(b.depression_area), 0.0) AS flooded
RETURN CASE WHEN nodes = pools AND abs(area - flooded) <= 1e-7 * area THEN 0 ELSE 1 END AS violations

// The peaks, pits and saddles that a map with this contour interval shows.
//
// $interval float > 0: the height between contours, in metres
// $include_edge boolean = false: also return points on the edge of the data

// A peak or pit shows when a contour passes between it and its key col, and that saddle shows too.
// Ground exactly at a contour's height counts as above it (Hu et al. 2024).
MATCH (p:Peak {terrain: $terrain})
OPTIONAL MATCH (p)-[:KEY_COL]->(s:Saddle)
WITH p, coalesce(s.z, p.z - p.prominence) AS base
WHERE floor(p.z / $interval) > floor(base / $interval) AND ($include_edge OR NOT p.on_edge)
RETURN 'peak' AS kind, p.id AS id, p.x AS x, p.y AS y, p.z AS z
UNION ALL
MATCH (p:Pit {terrain: $terrain})-[:KEY_COL]->(s:Saddle {terrain: $terrain})
WHERE floor(p.z / $interval) < floor(s.z / $interval) AND ($include_edge OR NOT p.on_edge)
RETURN 'pit' AS kind, p.id AS id, p.x AS x, p.y AS y, p.z AS z
UNION ALL
MATCH (s:Saddle {terrain: $terrain})<-[:KEY_COL]-(p)
WHERE floor(p.z / $interval) <> floor(s.z / $interval) AND ($include_edge OR NOT s.on_edge)
RETURN DISTINCT 'saddle' AS kind, s.id AS id, s.x AS x, s.y AS y, s.z AS z

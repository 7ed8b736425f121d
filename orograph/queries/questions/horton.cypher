// Horton's table: for each order, the number of whole streams, their mean length, and the area
// and depression storage of their basins.
//
// $ordering strahler|horton = strahler: with horton, a main stem keeps its order up to its source
// $outlet integer = null: count only the streams of the outlet with this id
// needs: drainage

// A stream is a run of reaches of one order, and is counted at the last of them.
MATCH (r:Reach {terrain: $terrain})
WHERE r.outlet = coalesce($outlet, r.outlet)
OPTIONAL MATCH (r)-[:FLOWS_TO]->(below:Reach)
WITH r, CASE WHEN $ordering = 'horton' THEN r.horton ELSE r.strahler END AS stream_order,
     CASE WHEN $ordering = 'horton' THEN below.horton ELSE below.strahler END AS order_below
WITH r, stream_order, CASE WHEN stream_order = order_below THEN 0 ELSE 1 END AS mouths
WITH stream_order, sum(mouths) AS streams, sum(r.length) AS total_length,
     sum(mouths * r.area) AS total_area, sum(mouths * r.fill_volume) AS total_fill_volume
RETURN stream_order, streams, total_length / streams AS mean_length,
       total_area / streams AS mean_area, total_area,
       total_fill_volume / total_area AS mean_fill_depth,
       total_fill_volume / streams AS mean_fill_volume, total_fill_volume
ORDER BY stream_order

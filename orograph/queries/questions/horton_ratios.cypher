// Horton's bifurcation, length and area ratios, from lines fitted to the logarithms of the horton
// table, each with its coefficient of determination.
//
// $ordering strahler|horton = strahler: with horton, a main stem keeps its order up to its source
// $outlet integer = null: count only the streams of the outlet with this id
// needs: drainage
MATCH (r:Reach {terrain: $terrain})
WHERE r.outlet = coalesce($outlet, r.outlet)
OPTIONAL MATCH (r)-[:FLOWS_TO]->(below:Reach)
WITH r, CASE WHEN $ordering = 'horton' THEN r.horton ELSE r.strahler END AS stream_order,
     CASE WHEN $ordering = 'horton' THEN below.horton ELSE below.strahler END AS order_below
WITH r, stream_order, CASE WHEN stream_order = order_below THEN 0 ELSE 1 END AS mouths
WITH stream_order, 1.0 * sum(mouths) AS streams, sum(r.length) AS total_length,
     sum(mouths * r.area) AS total_area
WITH 1.0 * stream_order AS w, log10(streams) AS n, log10(total_length / streams) AS l,
     log10(total_area / streams) AS a
WITH count(*) AS orders, avg(w * w) - avg(w) * avg(w) AS ww,
     avg(w * n) - avg(w) * avg(n) AS wn, avg(n * n) - avg(n) * avg(n) AS nn,
     avg(w * l) - avg(w) * avg(l) AS wl, avg(l * l) - avg(l) * avg(l) AS ll,
     avg(w * a) - avg(w) * avg(a) AS wa, avg(a * a) - avg(a) * avg(a) AS aa
WHERE orders > 1
// A level line fits equal values exactly.
RETURN orders,
       10.0 ^ (-wn / ww) AS bifurcation_ratio,
       CASE WHEN nn > 1e-12 THEN wn * wn / (ww * nn) ELSE 1.0 END AS bifurcation_r2,
       10.0 ^ (wl / ww) AS length_ratio,
       CASE WHEN ll > 1e-12 THEN wl * wl / (ww * ll) ELSE 1.0 END AS length_r2,
       10.0 ^ (wa / ww) AS area_ratio,
       CASE WHEN aa > 1e-12 THEN wa * wa / (ww * aa) ELSE 1.0 END AS area_r2

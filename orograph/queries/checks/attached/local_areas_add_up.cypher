// The drainage area of a point on a stream is its local area, which is measured on its polygon, plus
// the drainage areas of the points that are next upstream.
//
// needs: stream
MATCH (n:Attached)
WHERE n.drainage_area IS NOT NULL
OPTIONAL MATCH (n)<-[:UPSTREAM_OF]-(above:Attached)
WITH n.id AS id, n.drainage_area AS area, n.local_area AS local_area,
     sum(coalesce(above.drainage_area, 0.0)) AS brought
WHERE NOT coalesce(abs(local_area + brought - area) <= 1e-6 * area, false)
RETURN count(*) AS violations

// What a catchment gained, less what it lost, is its mean change times the area that was covered.
//
// needs: change Catchment
MATCH (n:Attached)-[:MEASURES]->(c:Catchment)
WHERE n.cover > 0 AND NOT coalesce(
  abs(n.gained - n.lost - n.mean * n.cover * c.area) <= 1e-6 * (n.gained + n.lost), false
)
RETURN count(*) AS violations

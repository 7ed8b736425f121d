// The drainage area at a crossing is one that the reach has somewhere along it.
//
// needs: lines
MATCH (n:Attached)-[crossing:CROSSES]->(r:Reach)
WHERE NOT coalesce(
  crossing.area <= r.area * (1 + 1e-9) AND crossing.area >= r.area * (1 - 1e-9) - r.local_area,
  false
)
RETURN count(*) AS violations

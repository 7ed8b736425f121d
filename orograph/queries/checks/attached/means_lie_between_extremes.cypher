// A node that covers some land has a mean between its least and greatest values. No other has one.
//
// needs: MEASURES
MATCH (n:Attached)-[:MEASURES]->(land)
WITH n, land, 1e-9 * (abs(n.min) + abs(n.max)) AS margin
WHERE NOT coalesce(
  n.measured = land.id AND n.cover >= 0 AND n.cover <= 1 AND CASE
    WHEN n.cover = 0 THEN n.mean IS NULL
    ELSE n.mean >= n.min - margin AND n.mean <= n.max + margin
  END,
  false
)
RETURN count(*) AS violations

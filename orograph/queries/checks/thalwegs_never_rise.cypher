// No thalweg rises by more than `min_persistence`, between its ends or on the way.
MATCH (t:Terrain {terrain: $terrain})
WITH t.min_persistence AS allowed
MATCH (a:Saddle {terrain: $terrain})-[line:THALWEG]->(b)
WHERE b.z - a.z > allowed OR line.reversal > allowed
RETURN count(*) AS violations
UNION ALL
MATCH (t:Terrain {terrain: $terrain})
WITH t.min_persistence AS allowed
MATCH (a:Confluence {terrain: $terrain})-[line:THALWEG]->(b)
WHERE b.z - a.z > allowed OR line.reversal > allowed
RETURN count(*) AS violations

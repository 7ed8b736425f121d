// No ridge falls by more than `min_persistence`, between its ends or on the way.
MATCH (t:Terrain {terrain: $terrain})
WITH t.min_persistence AS allowed
MATCH (a:Saddle {terrain: $terrain})-[line:RIDGE]->(b)
WHERE a.z - b.z > allowed OR line.reversal > allowed
RETURN count(*) AS violations
UNION ALL
MATCH (t:Terrain {terrain: $terrain})
WITH t.min_persistence AS allowed
MATCH (a:Junction {terrain: $terrain})-[line:RIDGE]->(b)
WHERE a.z - b.z > allowed OR line.reversal > allowed
RETURN count(*) AS violations

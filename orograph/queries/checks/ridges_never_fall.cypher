// No ridge falls by more than `min_persistence`, between its ends or on the way.
MATCH (a:Saddle {terrain: $terrain})-[line:RIDGE]->(b)
WHERE a.z - b.z > 0 OR line.reversal > 0
WITH a.z - b.z AS between_ends, line.reversal AS reversal
MATCH (t:Terrain {terrain: $terrain})
WHERE between_ends > t.min_persistence OR reversal > t.min_persistence
RETURN count(*) AS violations
UNION ALL
MATCH (a:Junction {terrain: $terrain})-[line:RIDGE]->(b)
WHERE a.z - b.z > 0 OR line.reversal > 0
WITH a.z - b.z AS between_ends, line.reversal AS reversal
MATCH (t:Terrain {terrain: $terrain})
WHERE between_ends > t.min_persistence OR reversal > t.min_persistence
RETURN count(*) AS violations

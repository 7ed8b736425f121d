// No thalweg rises by more than `min_persistence`, between its ends or on the way.
MATCH (a:Saddle {terrain: $terrain})-[line:THALWEG]->(b)
WHERE b.z - a.z > 0 OR line.reversal > 0
WITH b.z - a.z AS between_ends, line.reversal AS reversal
MATCH (t:Terrain {terrain: $terrain})
WHERE between_ends > t.min_persistence OR reversal > t.min_persistence
RETURN count(*) AS violations
UNION ALL
MATCH (a:Confluence {terrain: $terrain})-[line:THALWEG]->(b)
WHERE b.z - a.z > 0 OR line.reversal > 0
WITH b.z - a.z AS between_ends, line.reversal AS reversal
MATCH (t:Terrain {terrain: $terrain})
WHERE between_ends > t.min_persistence OR reversal > t.min_persistence
RETURN count(*) AS violations

// Each junction starts exactly one ridge, and ends at least two.
MATCH (fork:Junction {terrain: $terrain})
WHERE COUNT { MATCH (fork)-[:RIDGE]->() } <> 1 OR COUNT { MATCH (fork)<-[:RIDGE]-() } < 2
RETURN count(*) AS violations

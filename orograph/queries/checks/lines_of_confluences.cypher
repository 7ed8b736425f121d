// Each confluence starts exactly one thalweg, and ends at least two.
MATCH (fork:Confluence {terrain: $terrain})
WHERE COUNT { MATCH (fork)-[:THALWEG]->() } <> 1 OR COUNT { MATCH (fork)<-[:THALWEG]-() } < 2
RETURN count(*) AS violations

// Each dale has exactly one pit, and each pit exactly one dale.
MATCH (f:Dale {terrain: $terrain})
WHERE COUNT { MATCH (f)<-[:BOTTOM_OF]-(:Pit) } <> 1
RETURN count(*) AS violations
UNION ALL
MATCH (p:Pit {terrain: $terrain})
WHERE COUNT { MATCH (p)-[:BOTTOM_OF]->(:Dale) } <> 1
RETURN count(*) AS violations

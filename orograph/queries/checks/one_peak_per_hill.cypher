// Each hill has exactly one peak, and each peak exactly one hill.
MATCH (f:Hill {terrain: $terrain})
WHERE COUNT { MATCH (f)<-[:SUMMIT_OF]-(:Peak) } <> 1
RETURN count(*) AS violations
UNION ALL
MATCH (p:Peak {terrain: $terrain})
WHERE COUNT { MATCH (p)-[:SUMMIT_OF]->(:Hill) } <> 1
RETURN count(*) AS violations

// Each saddle starts multiplicity + 1 thalwegs and as many ridges. An edge pass starts three lines.
MATCH (s:Saddle {terrain: $terrain})
WITH s, s.multiplicity + 1 AS lines
WHERE lines IS NULL OR lines < 2
   OR COUNT { MATCH (s)-[:THALWEG]->() }
      <> lines - CASE WHEN s.edge_role = 'edge_valley_pass' THEN 1 ELSE 0 END
   OR COUNT { MATCH (s)-[:RIDGE]->() }
      <> lines - CASE WHEN s.edge_role = 'edge_ridge_pass' THEN 1 ELSE 0 END
RETURN count(*) AS violations

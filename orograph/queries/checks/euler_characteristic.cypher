// Peaks + pits - saddles, with multiplicity, equals the Euler characteristic of the input's shape.

// Everything is counted in halves, because an edge object counts one half.
MATCH (t:Terrain {terrain: $terrain})
OPTIONAL MATCH (p:Peak {terrain: $terrain})
WITH t.euler_characteristic AS expected, 2 * count(p.id) - count(p.edge_role) AS peaks
OPTIONAL MATCH (q:Pit {terrain: $terrain})
WITH expected, peaks, 2 * count(q.id) - count(q.edge_role) AS pits
OPTIONAL MATCH (s:Saddle {terrain: $terrain})
WITH expected, peaks, pits, sum(s.multiplicity) AS saddles, count(s.edge_role) AS halves
RETURN (abs(peaks + pits - 2 * coalesce(saddles, 0) + halves - 2 * expected) + 1) / 2 AS violations

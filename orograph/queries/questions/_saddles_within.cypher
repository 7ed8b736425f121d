// The saddles in a box, each with the greatest prominence or depth of which it is the key col.
MATCH (s:Saddle {terrain: $terrain})
WHERE $west <= s.x AND s.x <= $east AND $south <= s.y AND s.y <= $north
OPTIONAL MATCH (s)<-[:KEY_COL]-(peak:Peak)
OPTIONAL MATCH (s)<-[:KEY_COL]-(pit:Pit)
WITH s, coalesce(peak.prominence, 0.0) AS prominence, coalesce(pit.depth, 0.0) AS depth
RETURN s.id AS id, s.x AS x, s.y AS y,
       max(CASE WHEN prominence > depth THEN prominence ELSE depth END) AS persistence
ORDER BY id

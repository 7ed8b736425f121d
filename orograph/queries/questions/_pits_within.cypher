// The pits in a box, each with its depth.
MATCH (p:Pit {terrain: $terrain})
WHERE $west <= p.x AND p.x <= $east AND $south <= p.y AND p.y <= $north
RETURN p.id AS id, p.x AS x, p.y AS y, p.depth AS persistence
ORDER BY id

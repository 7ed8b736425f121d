// The peaks in a box, each with its prominence.
MATCH (p:Peak {terrain: $terrain})
WHERE $west <= p.x AND p.x <= $east AND $south <= p.y AND p.y <= $north
RETURN p.id AS id, p.x AS x, p.y AS y, p.prominence AS persistence
ORDER BY id

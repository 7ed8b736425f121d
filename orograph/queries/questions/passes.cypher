// The saddles on the divide between the watersheds of two reaches, lowest first.
//
// $one integer: the id of a reach, as drainage_area gives it
// $other integer: the id of a reach on the other river
// needs: drainage

// The saddles that shed to the reaches from $first to $last, in a box round the divide.
MATCH (r:Reach {terrain: $terrain})
// neo4j: USING INDEX SEEK r:Reach(terrain, id)
WHERE r.id >= $first AND r.id <= $last
MATCH (s:Saddle)-[:SHEDS_TO]->(r)
WHERE $west <= s.x AND s.x <= $east AND $south <= s.y AND s.y <= $north
RETURN s.id AS id, s.x AS x, s.y AS y, s.z AS z

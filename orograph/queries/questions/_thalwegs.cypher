// The thalwegs that start at the saddles in $ids.
UNWIND $ids AS id
MATCH (s:Saddle {terrain: $terrain, id: id})
// neo4j: USING INDEX SEEK s:Saddle(terrain, id)
MATCH (s)-[t:THALWEG]->()
WHERE t.wkb IS NOT NULL
RETURN s.id AS id, t.wkb AS wkb

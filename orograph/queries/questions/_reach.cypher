// What the questions about a reach need to know first.
MATCH (r:Reach {terrain: $terrain, id: $reach})
// neo4j: USING INDEX SEEK r:Reach(terrain, id)
RETURN r.area AS area, r.touches_edge AS touches_edge, r.last_upstream AS last_upstream

// The lines of the reaches from $first to $last, and where each flows.
MATCH (r:Reach {terrain: $terrain})
// neo4j: USING INDEX SEEK r:Reach(terrain, id)
WHERE r.id >= $first AND r.id <= $last
MATCH (r)-[:FLOWS_TO]->(next)
RETURN r.id AS id, next.id AS flows_to, r.last_upstream AS last_upstream, r.area AS area,
       r.wkb AS wkb
ORDER BY id

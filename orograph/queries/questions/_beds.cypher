// What the land below them decides, for the reaches from $first to $last.
MATCH (r:Reach {terrain: $terrain})
// neo4j: USING INDEX SEEK r:Reach(terrain, id)
WHERE r.id >= $first AND r.id <= $last
RETURN r.bed AS bed, r.outlet_distance AS outlet_distance
ORDER BY r.id

// The polygon of all the land that drains through the lower end of a reach.
//
// $reach integer: the reach's id, as drainage_area gives it
// needs: drainage

// Catchments are in the order of their reaches. Those from $first to $last are merged into one.
MATCH (c:Catchment {terrain: $terrain})
// neo4j: USING INDEX SEEK c:Catchment(terrain, id)
WHERE c.id >= $first AND c.id <= $last
RETURN c.wkb AS wkb
ORDER BY c.id

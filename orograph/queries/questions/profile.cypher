// The long profile of a main stem: a row for each cell from its source to the end of a reach. At
// each fork, the main stem is the stream that drains the most.
//
// $reach integer: the reach's id, as drainage_area gives it
// $concavity float >= 0 = 0.45: the power of the drainage area in chi and steepness
// $tributaries boolean = false: whether every other stream above the reach follows, on the same chi
// needs: drainage

// The top of the main stem above $reach, whose `last_upstream` is $last. The largest tributary has
// the next id, so the main stem runs up to the first reach that has none.
MATCH (source:Reach {terrain: $terrain})
// neo4j: USING INDEX SEEK source:Reach(terrain, id)
WHERE source.id >= $reach AND source.id <= $last AND source.last_upstream = source.id
RETURN min(source.id) AS id

// Where a ridge turns aside so as not to cross a thalweg. Only the bilinear method finds them.
//
// $include_edge boolean = true: also return those on the edge of the data, where most are
MATCH (b:Bifurcation {terrain: $terrain})
WHERE $include_edge OR NOT b.on_edge
RETURN b.id AS id, b.x AS x, b.y AS y, b.z AS z, b.on_edge AS on_edge
ORDER BY id

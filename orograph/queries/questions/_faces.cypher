// The outlines of the hills in $ids. With the label changed, it gives those of dales.
UNWIND $ids AS id
MATCH (f:Hill {terrain: $terrain, id: id})
// neo4j: USING INDEX SEEK f:Hill(terrain, id)
RETURN f.wkb AS wkb
ORDER BY f.id

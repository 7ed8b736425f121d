// The quadtree's tiles of the given ids.
UNWIND $ids AS id
MATCH (tile:FaceTile {terrain: $terrain, id: id})
// neo4j: USING INDEX SEEK tile:FaceTile(terrain, id)
RETURN tile.extent AS extent, tile.hills AS hills, tile.dales AS dales

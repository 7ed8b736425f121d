// The dale that holds a point, with its pit.
//
// $x float = null: the point's x, in the terrain's CRS
// $y float = null: its y
// $lon float = null: its longitude, instead of x
// $lat float = null: its latitude, instead of y

// The quadtree offers candidates for $face, and each one's polygon is tested in turn.
MATCH (f:Dale {terrain: $terrain, id: $face})
// neo4j: USING INDEX SEEK f:Dale(terrain, id)
MATCH (f)<-[:BOTTOM_OF]-(p:Pit)
RETURN f.id AS dale, f.area AS area, p.id AS pit, p.x AS pit_x, p.y AS pit_y, p.z AS pit_z,
       p.depth AS depth, p.is_virtual AS is_virtual, f.wkb AS wkb

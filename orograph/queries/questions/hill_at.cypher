// The hill that holds a point, with its peak.
//
// $x float = null: the point's x, in the terrain's CRS
// $y float = null: its y
// $lon float = null: its longitude, instead of x
// $lat float = null: its latitude, instead of y

// The quadtree offers candidates for $face, and each one's polygon is tested in turn.
MATCH (f:Hill {terrain: $terrain, id: $face})
// neo4j: USING INDEX SEEK f:Hill(terrain, id)
MATCH (f)<-[:SUMMIT_OF]-(p:Peak)
RETURN f.id AS hill, f.area AS area, p.id AS peak, p.x AS peak_x, p.y AS peak_y, p.z AS peak_z,
       p.prominence AS prominence, f.wkb AS wkb

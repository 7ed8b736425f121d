// The polygon, area and volume of a depression or a mount, at its own level or at others inside
// it. Several levels give a row each, and so a curve of stage and storage.
//
// $node integer: its id, as depressions, mounts and ponding give it
// $level floats = null: heights between its `z` and its `level`, in metres
// needs: drainage
MATCH (n:Depression {terrain: $terrain, id: $node})
// neo4j: USING INDEX SEEK n:Depression(terrain, id)
RETURN n.x AS x, n.y AS y, n.z AS z, n.level AS level, n.area AS area
UNION ALL
MATCH (n:Mount {terrain: $terrain, id: $node})
// neo4j: USING INDEX SEEK n:Mount(terrain, id)
RETURN n.x AS x, n.y AS y, n.z AS z, n.level AS level, n.area AS area

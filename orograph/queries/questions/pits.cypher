// The pits by depth, each with its key col and parent.
//
// $min_depth float >= 0 = 0: leave out those with less, in metres
// $limit integer > 0 = null: return no more rows than this
MATCH (p:Pit {terrain: $terrain})
WHERE p.depth >= $min_depth
OPTIONAL MATCH (p)-[:KEY_COL]->(col:Saddle)
OPTIONAL MATCH (p)-[:PARENT]->(beyond:Pit)
RETURN p.id AS id, p.x AS x, p.y AS y, p.z AS z, p.depth AS depth, p.on_edge AS on_edge,
       col.id AS key_col, col.z AS key_col_z, beyond.id AS parent, beyond.z AS parent_z
ORDER BY depth DESC, id

// The ponds that stand after an even runoff, by volume, each at its lowest point. A full one
// overflows, and two that are full to their saddle have become one.
//
// $runoff float >= 0: the depth of water that runs off the land, in metres
// $outlines boolean = false: add each one's polygon
// $limit integer > 0 = null: return no more rows than this
// needs: drainage

// The times at which the nodes fill, and where the overflow then goes, tell what each holds.
MATCH (d:Depression {terrain: $terrain})
OPTIONAL MATCH (d)-[:WITHIN]->(outer:Depression)
RETURN d.id AS node, coalesce(outer.id, d.id) AS parent, d.x AS x, d.y AS y, d.z AS z,
       d.level AS level, d.area AS area, d.volume AS volume, d.catchment_area AS catchment_area,
       d.fill_runoff AS fill_runoff, d.overflow_area AS overflow_area,
       coalesce(d.fills_next, d.id) AS fills_next
ORDER BY node

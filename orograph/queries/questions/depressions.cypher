// The closed depressions, by volume, each at its lowest point. All the basins that lie under one
// water surface when it is full count as one. A pond that a channel has drained is left out. With
// any of the last five parameters, the hollows within hollows count too: the answer is then the
// outermost Depression nodes that pass, with their properties.
//
// $min_depth float >= 0 = 0: leave out those less deep, in metres
// $min_volume float >= 0 = 0: leave out those that hold less, in m³
// $limit integer > 0 = null: return no more rows than this
// $min_area float >= 0 = null: leave out the smaller ones, in m²
// $max_area float >= 0 = null: leave out the larger ones, in m²
// $min_roundness float >= 0 = null: leave out those less round, where a circle has 1
// $nested boolean = null: give all that pass, and not only the outermost
// $outlines boolean = null: add each one's polygon
// needs: drainage
MATCH (b:Basin {terrain: $terrain})
WHERE b.depression = b.id AND b.depth > 0
  AND b.depth >= $min_depth AND b.depression_volume >= $min_volume
RETURN b.id AS id, b.x AS x, b.y AS y, b.z AS z, b.spill_z AS spill_z, b.depth AS depth,
       b.depression_area AS flooded_area, b.depression_volume AS volume, b.outlet AS outlet
ORDER BY volume DESC, id

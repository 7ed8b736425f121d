// The hills, volcanoes and seamounts that closed contours outline, by volume, each at its top. Of
// those that pass the filters, only the outermost are given.
//
// $min_height float >= 0 = 0: leave out those that rise less above their contour, in metres
// $min_area float >= 0 = null: leave out the smaller ones, in m²
// $max_area float >= 0 = null: leave out the larger ones, in m²
// $min_roundness float >= 0 = null: leave out those less round, where a circle has 1
// $nested boolean = false: give all that pass, and not only the outermost
// $outlines boolean = false: add each one's polygon
// $limit integer > 0 = null: return no more rows than this
// needs: drainage
MATCH (m:Mount {terrain: $terrain})
WHERE m.height >= $min_height AND m.roundness >= $min_roundness
  AND m.area >= $min_area AND m.area <= $max_area
RETURN m.id AS node, m.x AS x, m.y AS y, m.z AS z, m.level AS level, m.height AS height,
       m.area AS area, m.volume AS volume, m.centre_x AS centre_x, m.centre_y AS centre_y,
       m.length AS length, m.width AS width, m.azimuth AS azimuth, m.roundness AS roundness,
       m.last_within AS last_within
ORDER BY volume DESC, node

// The Depression nodes that pass a filter, with the columns that `depressions` has without one.
MATCH (d:Depression {terrain: $terrain})
WHERE d.depth >= $min_depth AND d.volume >= $min_volume AND d.roundness >= $min_roundness
  AND d.area >= $min_area AND d.area <= $max_area
RETURN d.id AS node, d.x AS x, d.y AS y, d.z AS z, d.level AS level, d.depth AS depth,
       d.area AS area, d.volume AS volume, d.centre_x AS centre_x, d.centre_y AS centre_y,
       d.length AS length, d.width AS width, d.azimuth AS azimuth, d.roundness AS roundness,
       d.catchment_area AS catchment_area, d.drainage_area AS drainage_area,
       d.fill_runoff AS fill_runoff, d.last_within AS last_within, d.outlet AS outlet,
       d.basin AS id, d.level AS spill_z, d.area AS flooded_area
ORDER BY volume DESC, node

// Lines through the banks that may dam streams, the highest bank first. Each runs from a pit to the
// nearest lower cell. Save those that you believe, and ingest again with them as the channels.
//
// $max_length float > 0 = 30: how far away that cell may be, in metres
// $limit integer > 0 = null: return no more rows than this
// needs: drainage

// Of the nodes that share a lowest point, the largest is what the bank holds back.
MATCH (d:Depression {terrain: $terrain})
OPTIONAL MATCH (d)-[:WITHIN]->(outer:Depression)
WITH d, coalesce(outer.basin, 0) AS beyond
WHERE beyond <> d.basin
RETURN d.x AS x, d.y AS y, d.drainage_area AS drainage_area, d.volume AS volume
ORDER BY x, y

// The ridge route between two peaks whose lowest point is highest: a row for each ridge, in order.
// `distance` and `ascent` count from the start to the row's end. `forward` says whether its line,
// which always points uphill, runs with the walk.
//
// $start integer: the id of the peak to start from
// $end integer: the id of the peak to reach

// A ridge is on the route when it leads from the summit to one of the two peaks but not the other.
// $here and $there are their crest numbers.
MATCH (a:Saddle {terrain: $terrain})-[r:RIDGE]->(b)
WHERE (r.crest_first <= $here AND $here <= r.crest_last)
  XOR (r.crest_first <= $there AND $there <= r.crest_last)
RETURN a.id AS source, b.id AS target, a.z AS source_z, b.z AS target_z, r.length AS length,
       r.wkb AS wkb, r.crest_first AS crest_first, r.crest_last AS crest_last
UNION ALL
MATCH (a:Junction {terrain: $terrain})-[r:RIDGE]->(b)
WHERE (r.crest_first <= $here AND $here <= r.crest_last)
  XOR (r.crest_first <= $there AND $there <= r.crest_last)
RETURN a.id AS source, b.id AS target, a.z AS source_z, b.z AS target_z, r.length AS length,
       r.wkb AS wkb, r.crest_first AS crest_first, r.crest_last AS crest_last

// The hills that an ingest at a greater `--min-persistence` would give, the most prominent first.
// Each is a peak with all the lesser `tops` that its highest ridges join it to.
//
// $min_prominence float >= 0: a peak whose prominence is this many metres or less joins another

// The peaks that stay, in the order of the rows. The highest of a piece of land always does.
MATCH (p:Peak {terrain: $terrain})
WHERE p.prominence > $min_prominence OR p.id = p.summit
RETURN p.id AS peak, p.x AS x, p.y AS y, p.z AS z, p.prominence AS prominence
ORDER BY prominence DESC, peak

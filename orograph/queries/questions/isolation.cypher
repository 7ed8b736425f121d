// Each peak's distance in metres to the nearest higher peak, the most isolated first. A peak with
// none higher comes first of all, with nulls.
//
// $peak integer = null: only the peak of this id
// $min_prominence float >= 0 = 0: list only peaks with this prominence or more
// $limit integer > 0 = null: return no more rows than this
MATCH (p:Peak {terrain: $terrain})
WHERE p.prominence >= $min_prominence AND ($peak IS NULL OR p.id = $peak)
RETURN p.id AS id, p.x AS x, p.y AS y, p.z AS z, p.prominence AS prominence,
       p.isolation AS isolation, p.nearest_higher AS nearest_higher
ORDER BY isolation IS NULL DESC, isolation DESC, id

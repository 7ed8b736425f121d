// Each reach has one catchment, whose polygon encloses the reach's local area.
//
// needs: drainage
MATCH (r:Reach {terrain: $terrain})
OPTIONAL MATCH (r)<-[:DRAINS_TO]-(c:Catchment)
WITH r.id AS id, r.local_area AS local_area, count(c.id) AS catchments, min(c.reach) AS named,
     sum(coalesce(c.area, 0.0)) AS enclosed
// Large coordinates cost a small polygon some of its digits.
WHERE NOT coalesce(
  catchments = 1 AND named = id AND abs(enclosed - local_area) <= 1e-4 * local_area, false
)
RETURN count(*) AS violations

// Each reach flows on to one place and so to the outlet it names, and the reaches upstream of it
// are exactly those with ids up to its `last_upstream`.
//
// needs: drainage

// Ids fall downstream, so no river runs in a circle, and none has to be walked.
MATCH (r:Reach {terrain: $terrain})
WHERE COUNT { MATCH (r)-[:FLOWS_TO]->() } <> 1
RETURN count(*) AS violations
UNION ALL
MATCH (r:Reach {terrain: $terrain})-[:FLOWS_TO]->(below)
// neo4j: USING INDEX SEEK r:Reach(terrain)
WHERE NOT coalesce(coalesce(below.outlet, below.id) = r.outlet, false)
RETURN count(*) AS violations
UNION ALL
MATCH (r:Reach {terrain: $terrain})
OPTIONAL MATCH (r)<-[:FLOWS_TO]-(t:Reach)
WITH r.id AS id, r.last_upstream AS last_upstream, count(t.id) AS tributaries,
     sum(coalesce(t.last_upstream - t.id + 1, 0)) AS above,
     sum(
       CASE WHEN t.id > r.id AND t.last_upstream <= r.last_upstream AND t.outlet = r.outlet
       THEN 1 ELSE 0 END
     ) AS nested
WHERE NOT coalesce(nested = tributaries AND above = last_upstream - id, false)
RETURN count(*) AS violations

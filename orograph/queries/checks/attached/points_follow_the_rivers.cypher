// A point drains no more than its reach, and the next one downstream is on that reach or below it.
//
// needs: stream
MATCH (n:Attached)-[:AT]->(r:Reach)
WHERE NOT coalesce(n.drainage_area <= r.area * (1 + 1e-9), false)
RETURN count(*) AS violations
UNION ALL
MATCH (r:Reach)<-[:AT]-(n:Attached)-[:UPSTREAM_OF]->(below:Attached)-[:AT]->(lower:Reach)
WHERE NOT (lower.id <= r.id AND r.id <= lower.last_upstream)
RETURN count(*) AS violations

// No two points stand for one peak, pit or saddle, and no point for two.
//
// needs: landforms
MATCH (n:Attached)-[:AT]->(landform)
RETURN 2 * count(*) - count(DISTINCT n.id) - count(DISTINCT landform.id) AS violations

// The hills next to a hill, each with the lowest and the highest saddle between the two.
//
// $hill integer: the hill's id, from hill_at say; or the id of its peak

// Two hills meet at a saddle from which a ridge starts into each.
MATCH (s:Saddle {terrain: $terrain})-[own:RIDGE]->()
WHERE own.hill = $hill
MATCH (s)-[other:RIDGE]->()
WHERE other.hill <> $hill
WITH DISTINCT other.hill AS neighbour, s.id AS saddle, s.z AS z
WITH neighbour, min(z) AS lowest_z, max(z) AS highest_z, collect({id: saddle, z: z}) AS between
UNWIND between AS one
WITH neighbour, lowest_z, highest_z, count(*) AS saddles,
     min(CASE WHEN one.z = lowest_z THEN one.id END) AS lowest_saddle,
     min(CASE WHEN one.z = highest_z THEN one.id END) AS highest_saddle
MATCH (h:Hill {terrain: $terrain, id: neighbour})<-[:SUMMIT_OF]-(p:Peak)
// neo4j: USING INDEX SEEK h:Hill(terrain, id)
RETURN neighbour AS hill, p.id AS peak, p.z AS peak_z, saddles,
       lowest_saddle, lowest_z, highest_saddle, highest_z
ORDER BY highest_z DESC, hill

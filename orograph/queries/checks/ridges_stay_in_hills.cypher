// No ridge leaves its hill, so none crosses a thalweg: each goes on in the hill where it starts.
MATCH (f:Hill {terrain: $terrain})<-[:SUMMIT_OF]-(p:Peak {terrain: $terrain})<-[line:RIDGE]-()
WHERE line.hill IS NULL OR line.hill <> f.id
RETURN count(*) AS violations
UNION ALL
MATCH (fork:Junction {terrain: $terrain})-[onward:RIDGE]->()
MATCH (fork)<-[line:RIDGE]-()
WHERE line.hill IS NULL OR line.hill <> onward.hill
RETURN count(*) AS violations
UNION ALL
MATCH (s:Saddle {terrain: $terrain})<-[line:RIDGE]-()
WHERE NOT EXISTS { MATCH (s)-[onward:RIDGE]->() WHERE onward.hill = line.hill }
RETURN count(*) AS violations

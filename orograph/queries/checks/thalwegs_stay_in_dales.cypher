// No thalweg leaves its dale, so none crosses a ridge: each goes on in the dale where it starts.
MATCH (f:Dale {terrain: $terrain})<-[:BOTTOM_OF]-(p:Pit {terrain: $terrain})<-[line:THALWEG]-()
WHERE line.dale IS NULL OR line.dale <> f.id
RETURN count(*) AS violations
UNION ALL
MATCH (fork:Confluence {terrain: $terrain})-[onward:THALWEG]->()
MATCH (fork)<-[line:THALWEG]-()
WHERE line.dale IS NULL OR line.dale <> onward.dale
RETURN count(*) AS violations
UNION ALL
MATCH (s:Saddle {terrain: $terrain})<-[line:THALWEG]-()
WHERE NOT EXISTS { MATCH (s)-[onward:THALWEG]->() WHERE onward.dale = line.dale }
RETURN count(*) AS violations

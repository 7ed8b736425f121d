// Strahler, Shreve and Horton orders follow from those of the tributaries.
//
// needs: drainage
MATCH (r:Reach {terrain: $terrain})
OPTIONAL MATCH (r)<-[:FLOWS_TO]-(t:Reach)
WITH r.id AS id, r.strahler AS strahler, r.shreve AS shreve, count(t.id) AS tributaries,
     sum(coalesce(t.shreve, 0)) AS sources, max(coalesce(t.strahler, 0)) AS highest,
     sum(CASE WHEN t.strahler = r.strahler THEN 1 ELSE 0 END) AS equal,
     sum(CASE WHEN t.strahler = r.strahler - 1 THEN 1 ELSE 0 END) AS one_less,
     sum(CASE WHEN t.horton = r.horton THEN 1 ELSE 0 END) AS main_stems,
     max(CASE WHEN t.horton = r.horton THEN t.strahler ELSE 0 END) AS of_main_stem,
     sum(CASE WHEN t.horton = r.horton OR t.horton = t.strahler THEN 1 ELSE 0 END) AS explained
WHERE NOT coalesce(
  (tributaries = 0 AND strahler = 1 AND shreve = 1)
  OR (
    tributaries > 1 AND shreve = sources
    AND ((highest = strahler AND equal = 1) OR (highest = strahler - 1 AND one_less > 1))
    AND main_stems = 1 AND of_main_stem = highest AND explained = tributaries
  ),
  false
)
RETURN count(*) AS violations
UNION ALL
MATCH (r:Reach {terrain: $terrain})-[:FLOWS_TO]->(o)
// neo4j: USING INDEX SEEK r:Reach(terrain)
WHERE o.id = r.outlet AND NOT coalesce(r.horton = r.strahler, false)
RETURN count(*) AS violations

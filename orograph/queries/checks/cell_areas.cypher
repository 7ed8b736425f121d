// The areas of the cells of each hill, and of each dale, add up to its own.
//
// needs: cells
MATCH (f:Hill {terrain: $terrain})
OPTIONAL MATCH (f)<-[:PART_OF]-(c:Cell)
WITH f.id AS face, f.area AS expected, sum(c.area) AS total
WHERE total IS NULL OR abs(total - expected) > 1e-7 * expected + 1e-6
RETURN count(*) AS violations
UNION ALL
MATCH (f:Dale {terrain: $terrain})
OPTIONAL MATCH (f)<-[:PART_OF]-(c:Cell)
WITH f.id AS face, f.area AS expected, sum(c.area) AS total
WHERE total IS NULL OR abs(total - expected) > 1e-7 * expected + 1e-6
RETURN count(*) AS violations

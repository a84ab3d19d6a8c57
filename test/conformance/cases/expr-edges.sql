CREATE TABLE x_strings (id INT, s STRING, t STRING, n INT, m INT)
WITH ('connector'='filesystem', 'path'='data/expr-strings.json', 'format'='json');
CREATE TABLE x_reals (id INT, x DOUBLE, y DOUBLE, n INT)
WITH ('connector'='filesystem', 'path'='data/expr-reals.json', 'format'='json');
CREATE TABLE x_numbers (id INT, t TINYINT, s SMALLINT, i INT, j INT, l BIGINT, k BIGINT, f FLOAT, g FLOAT, d DOUBLE, e DOUBLE)
WITH ('connector'='filesystem', 'path'='data/expr-numbers.json', 'format'='json');

-- case: substring-bounds
SELECT id, SUBSTRING(s, -id), SUBSTRING(s, -id, 2), SUBSTRING(s, 2, n), SUBSTRING(s, id, 100), LEFT(s, id), RIGHT(s, id), REPEAT(t, n) FROM x_strings;
-- case: overlay-bounds
SELECT id, OVERLAY(s PLACING t FROM n), OVERLAY(s PLACING '#' FROM n FOR m), OVERLAY(s PLACING '#' FROM 3 FOR 1), LPAD(s, 7, t), RPAD(s, 7, t) FROM x_strings WHERE id <> 5;
-- case: locate-bounds
SELECT id, LOCATE(t, s, n), LOCATE(t, s, 0), LOCATE('a', s, 4), INSTR(s, 'a'), POSITION('c' IN s) FROM x_strings;
-- case: trim-sets
SELECT id, TRIM(BOTH t FROM s), LTRIM(s, 'aH'), RTRIM(s, 'c😀'), BTRIM(s), TRANSLATE(s, 'aa😀', 'xyz'), TRANSLATE(s, '', 'x'), TRANSLATE(s, 'o', t) FROM x_strings;
-- case: more-trigonometry
SELECT id, ROUND(ACOS(x / 100), 9), ROUND(ATAN(x), 9), ROUND(SINH(y), 9), ROUND(COSH(y), 9), ROUND(TANH(x), 9), ROUND(COT(x + 7), 9) FROM x_reals;
-- case: round-floats-and-small-integers
SELECT id, ROUND(f, 1), ROUND(g, 3), CEIL(f), FLOOR(f), ABS(f), SIGN(f), ABS(t), ROUND(s, -1), ROUND(d, -3), SIGN(i) FROM x_numbers WHERE id <> 4 AND id <> 5;
-- case: if-with-other-types
SELECT id, IF(i > 0, i, l), IF(i > 0, d, j), IFNULL(i, l), IFNULL(j, 7), GREATEST(d, e, f), LEAST(t, l) FROM x_numbers;

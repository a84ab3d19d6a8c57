CREATE TABLE x_collections (id INT, a ARRAY<INT>, b ARRAY<INT>, w ARRAY<STRING>, m MAP<STRING, INT>,
  r ROW<name STRING, geo ROW<lat DOUBLE, zip STRING>>, items ARRAY<ROW<sku STRING, qty INT>>, n INT, s STRING)
WITH ('connector'='filesystem', 'path'='data/expr-collections.json', 'format'='json');
CREATE TABLE x_documents (id INT, j STRING, s STRING, n INT, m DECIMAL(6, 2), b BOOLEAN)
WITH ('connector'='filesystem', 'path'='data/expr-documents.json', 'format'='json');

-- case: element
SELECT id, ELEMENT(ARRAY_SLICE(a, 1, 1)), ARRAY_SLICE(a, -2), ARRAY_SLICE(a, 0, 0), ARRAY_SLICE(a, 3, -9), ARRAY_CONCAT(a, b, ARRAY[n]), ARRAY_CONTAINS(a, CAST(NULL AS INT)), ARRAY_REMOVE(a, CAST(NULL AS INT)) FROM x_collections;
-- case: element-of-several
-- fails
SELECT id, ELEMENT(a) FROM x_collections;
-- case: nested-elements
SELECT id, ARRAY_DISTINCT(ARRAY[a, b, a]), ARRAY_CONTAINS(ARRAY[a, b], ARRAY[3, 4]), ARRAY_POSITION(ARRAY[a, b], ARRAY[1, 2]), a = b, a IS DISTINCT FROM b, items[2].sku, ARRAY_MAX(w), ARRAY_SORT(w, FALSE, TRUE) FROM x_collections WHERE id <> 8;
-- case: map-order
SELECT id, MAP['one', 1, 'two', n, 'three', 3, s, 4], MAP[n * 17, 'x', 3, 'y', 100, s], MAP_UNION(m, MAP['z', n, 'b', 9]), MAP[s, n][s], CAST(m AS MAP<STRING, STRING>) FROM x_collections;
-- case: unnest-rows-with-nulls
SELECT id, sku, qty FROM x_collections LEFT JOIN UNNEST(items) AS i (sku, qty) ON TRUE;
-- case: unnest-with-condition
SELECT id, e FROM x_collections CROSS JOIN UNNEST(a) AS i (e) WHERE e > 2;
-- case: unnest-multiset
SELECT s, e FROM (SELECT s, COLLECT(n) AS counted FROM x_collections GROUP BY s) CROSS JOIN UNNEST(counted) AS i (e);
-- case: json-of-values
SELECT id, JSON_STRING(r), JSON_STRING(m), JSON_STRING(items), JSON_STRING(n * 1e10), JSON_STRING(n / 8e0), JSON_STRING(CAST(n * 100 AS DECIMAL(8, 2))), JSON_STRING(ENCODE(s, 'UTF-8')), JSON_STRING(CAST(n / 10e0 AS FLOAT)), JSON_STRING(CAST(TO_TIMESTAMP_LTZ(n * 500, 3) AS TIMESTAMP(3))), JSON_STRING(TO_TIMESTAMP_LTZ(n * 60, 0)) FROM x_collections;
-- case: json-quote
SELECT id, JSON_QUOTE(s), JSON_UNQUOTE(j), JSON_UNQUOTE(JSON_STRING(s)), JSON_STRING(s || CHR(31)), j IS NOT JSON OBJECT, j IS NOT JSON ARRAY, j IS NOT JSON SCALAR, (j || ' x') IS JSON FROM x_documents;
-- case: json-embedded
SELECT id, JSON_OBJECT('doc' VALUE JSON(j), 'list' VALUE JSON_ARRAY(n, JSON_OBJECT('s' VALUE s) NULL ON NULL)), JSON_ARRAY(JSON(j)) FROM x_documents WHERE id <> 9;
-- case: json-path-forms
SELECT id, JSON_QUERY(j, '$..k' WITH CONDITIONAL ARRAY WRAPPER), JSON_QUERY(j, 'lax $.list[*]'), JSON_QUERY(j, '$.list[0,1]'), JSON_QUERY(j, '$.list[1:]'), JSON_VALUE(j, '$.list[-1]'), JSON_VALUE(j, '$["odd key"]'), JSON_QUERY(j, '$.*'), JSON_QUERY(j, '$.list[*].k'), JSON_VALUE(j, 'b.c'), JSON_QUERY(j, '$') FROM x_documents;
-- case: json-query-arrays
SELECT id, JSON_QUERY(j, '$.list' RETURNING ARRAY<STRING>), JSON_QUERY(j, 'lax $.b' RETURNING ARRAY<STRING> EMPTY ARRAY ON EMPTY), JSON_EXISTS(j, 'strict $.list[5]' UNKNOWN ON ERROR), JSON_EXISTS(j, 'lax $.b.c' TRUE ON ERROR), JSON_EXISTS(j, 'strict $.a' TRUE ON ERROR) FROM x_documents;
-- case: json-value-error
-- fails
SELECT id, JSON_VALUE(j, 'strict $.a' ERROR ON ERROR) FROM x_documents;

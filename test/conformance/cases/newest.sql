CREATE TABLE ticks (symbol STRING, price INT, volume BIGINT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '30' SECOND)
WITH ('connector'='filesystem', 'path'='data/ticks.csv', 'format'='csv');
CREATE VIEW pairs AS SELECT id, BITMAP_BUILD(a) AS a, BITMAP_BUILD(b) AS b FROM (VALUES
  (1, ARRAY[3, 1, 2, 2], ARRAY[2, 70000, -1]),
  (2, ARRAY[CAST(NULL AS INT)], ARRAY[5, CAST(NULL AS INT)]),
  (3, CAST(NULL AS ARRAY<INT>), ARRAY[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 65536, 131072, 196608, 196609])) AS t(id, a, b);
CREATE VIEW digits AS SELECT * FROM (VALUES 0, 1, 2, 3, 4, 5, 6, 7, 8, 9) AS t(d);
-- case: addresses
-- since 2.3
SELECT x, INET_ATON(x), INET_NTOA(INET_ATON(x)) FROM (VALUES '1.2.3.4', '127.1', '127.2.1', '1', '256', '255.255.255.255', '010.0.0.1', '1.2.3.', '', ' 1.2.3.4', '1..2', '1.2.3.4.5', '0001.2.3.4', '1.300', '.1', '+1.2.3.4') AS t(x);
-- case: address-numbers
-- since 2.3
SELECT x, INET_NTOA(x), INET_NTOA(CAST(x AS INT)), INET_NTOA(CAST(x AS TINYINT)) FROM (VALUES 0, -1, 4294967295, 4294967296, 200) AS t(x);
-- case: bitmaps
-- since 2.3
SELECT id, a, BITMAP_AND(a, b), BITMAP_OR(a, b), BITMAP_XOR(a, b), BITMAP_ANDNOT(b, a), BITMAP_CARDINALITY(b), BITMAP_TO_ARRAY(b), BITMAP_TO_STRING(b), CAST(b AS STRING) FROM pairs;
-- case: bitmap-bytes
-- since 2.3
SELECT id, BITMAP_TO_BYTES(a), BITMAP_TO_BYTES(b), BITMAP_FROM_BYTES(BITMAP_TO_BYTES(b)) FROM pairs;
-- case: bitmap-from-other-bytes
-- since 2.3
-- fails
SELECT BITMAP_FROM_BYTES(CAST(symbol AS BYTES)) FROM ticks;
-- case: large-bitmaps
-- since 2.3
SET 'table.exec.mini-batch.enabled'='true';
SET 'table.exec.mini-batch.size'='100000';
SET 'table.exec.mini-batch.allow-latency'='1 h';
SET 'table.optimizer.agg-phase-strategy'='ONE_PHASE';
SELECT step, BITMAP_CARDINALITY(BITMAP_FROM_BYTES(BITMAP_TO_BYTES(b))), MD5(TO_BASE64(DECODE(BITMAP_TO_BYTES(b), 'ISO-8859-1'))), CHAR_LENGTH(BITMAP_TO_STRING(b)), RIGHT(BITMAP_TO_STRING(b), 20)
FROM (SELECT step, BITMAP_BUILD_AGG(step * (w.d * 1000 + x.d * 100 + y.d * 10 + z.d)) AS b FROM digits w, digits x, digits y, digits z, (VALUES 1, 3, 40) AS s(step) GROUP BY step);
-- case: bitmap-aggregates
-- since 2.3
SELECT symbol, BITMAP_BUILD_AGG(price), BITMAP_BUILD_CARDINALITY_AGG(price), BITMAP_AND_AGG(b), BITMAP_OR_AGG(b), BITMAP_XOR_AGG(b),
  BITMAP_AND_CARDINALITY_AGG(b), BITMAP_OR_CARDINALITY_AGG(b), BITMAP_XOR_CARDINALITY_AGG(b), BITMAP_BUILD_AGG(NULLIF(price, price)), BITMAP_BUILD_CARDINALITY_AGG(NULLIF(price, price))
FROM (SELECT *, BITMAP_BUILD(ARRAY[1, price / 5, price]) AS b FROM ticks) GROUP BY symbol;
-- case: bitmap-aggregates-of-updates
-- since 2.3
SELECT BITMAP_BUILD_AGG(n), BITMAP_AND_AGG(b), BITMAP_OR_AGG(b), BITMAP_XOR_CARDINALITY_AGG(b)
FROM (SELECT CAST(COUNT(*) AS INT) AS n, BITMAP_BUILD(ARRAY[0, MAX(price), MIN(price)]) AS b FROM ticks GROUP BY symbol);
-- case: on-conflict-deduplicate
-- since 2.3
-- upserts
CREATE TABLE best (place INT, symbol STRING, PRIMARY KEY (place) NOT ENFORCED) WITH ('connector'='print');
INSERT INTO best SELECT MAX(price), symbol FROM ticks GROUP BY symbol ON CONFLICT DO DEDUPLICATE;
-- case: on-conflict-nothing
-- since 2.3
-- upserts
CREATE TABLE firsts (size INT, symbol STRING, n BIGINT, PRIMARY KEY (size) NOT ENFORCED) WITH ('connector'='print');
INSERT INTO firsts SELECT CHAR_LENGTH(symbol), symbol, COUNT(*) FROM ticks GROUP BY symbol ON CONFLICT DO NOTHING;
-- case: on-conflict-error
-- since 2.3
-- fails
CREATE TABLE firsts (size INT, symbol STRING, n BIGINT, PRIMARY KEY (size) NOT ENFORCED) WITH ('connector'='print');
INSERT INTO firsts SELECT CHAR_LENGTH(symbol), symbol, COUNT(*) FROM ticks GROUP BY symbol ON CONFLICT DO ERROR;
-- case: on-conflict-error-without-one
-- since 2.3
-- upserts
CREATE TABLE best (price INT, symbol STRING, n BIGINT, PRIMARY KEY (price) NOT ENFORCED) WITH ('connector'='print');
INSERT INTO best SELECT MAX(price), symbol, COUNT(*) FROM ticks GROUP BY symbol ON CONFLICT DO ERROR;
-- case: like-without-escape
-- since 2.3
SELECT s, s LIKE p, s LIKE 'a\_b', s NOT LIKE '%\_%', s LIKE p ESCAPE '\' FROM (VALUES ('a_b', 'a\_b'), ('a\xb', 'a\_b'), ('a\_b', 'a\\_b')) AS t(s, p);
-- case: finer-epochs
-- since 2.3
SELECT TO_TIMESTAMP_LTZ(n, 9), TO_TIMESTAMP_LTZ(n / 1000, 6), TO_TIMESTAMP_LTZ(n / 100000000, 1), TO_TIMESTAMP_LTZ(n / 100000, 4), TO_TIMESTAMP_LTZ(n, 6) FROM (VALUES 1710053999123456789, -1234567, 5) AS t(n);

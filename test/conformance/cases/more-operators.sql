CREATE TABLE x_values (id INT, g STRING, t TINYINT, s SMALLINT, i INT, l BIGINT, f FLOAT, d DOUBLE, m DECIMAL(10, 2), w STRING, b BOOLEAN, dt DATE, ts TIMESTAMP(3))
WITH ('connector'='filesystem', 'path'='data/agg-fn-values.json', 'format'='json');
CREATE TABLE x_updates (id INT, k STRING, g STRING, i INT, m DECIMAL(10, 2), w STRING)
WITH ('connector'='filesystem', 'path'='data/agg-fn-updates.json', 'format'='json');
CREATE VIEW x_latest AS
SELECT k, LAST_VALUE(g) AS g, LAST_VALUE(i) AS i, LAST_VALUE(m) AS m, LAST_VALUE(w) AS w FROM x_updates GROUP BY k;
CREATE TABLE timed_orders (order_id BIGINT, user_id INT, product_id INT, quantity INT, amount DECIMAL(10, 2), currency STRING, status STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '30' SECOND)
WITH ('connector'='filesystem', 'path'='data/orders.json', 'format'='json');
CREATE TABLE arriving_orders (order_id BIGINT, user_id INT, product_id INT, quantity INT, amount DECIMAL(10, 2), currency STRING, status STRING, ts TIMESTAMP(3), arrival AS PROCTIME())
WITH ('connector'='filesystem', 'path'='data/orders.json', 'format'='json');
CREATE TABLE clicks (click_id INT, visitor STRING, page STRING, dwell_ms INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '30' SECOND)
WITH ('connector'='filesystem', 'path'='data/clicks.csv', 'format'='csv', 'csv.null-literal'='null');
CREATE TABLE ticks (symbol STRING, price INT, volume BIGINT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '30' SECOND)
WITH ('connector'='filesystem', 'path'='data/ticks.csv', 'format'='csv');
CREATE TABLE logins (visitor STRING, epoch_ms BIGINT, ts AS TO_TIMESTAMP_LTZ(epoch_ms, 3), WATERMARK FOR ts AS ts - INTERVAL '30' MINUTE)
WITH ('connector'='filesystem', 'path'='data/logins.csv', 'format'='csv');

-- case: percentile
SELECT g, PERCENTILE(i, 0.5), PERCENTILE(m, ARRAY[0.1, 0.75, 1]), PERCENTILE(d, 0.3, id) FROM x_values GROUP BY g;
-- case: variance
SELECT g, STDDEV(d), STDDEV_POP(i), STDDEV_SAMP(d), VARIANCE(m), VAR_POP(d), VAR_SAMP(l) FROM x_values WHERE id < 9 GROUP BY g;
-- case: grouping-ids
SELECT g, b, GROUPING(g), GROUPING_ID(g, b), GROUP_ID(), COUNT(*) FROM x_values GROUP BY ROLLUP (g, b);
-- case: json-aggregates-of-nulls
SELECT g, JSON_ARRAYAGG(w NULL ON NULL), JSON_OBJECTAGG(CAST(id AS STRING) VALUE i ABSENT ON NULL) FROM x_values GROUP BY g;
-- case: collect-distinct
SELECT g, LISTAGG(DISTINCT w, '|'), ARRAY_AGG(DISTINCT b), ARRAY_AGG(w IGNORE NULLS), ARRAY_AGG(w RESPECT NULLS), COLLECT(b), COLLECT(DISTINCT i) FROM x_values GROUP BY g;
-- case: approximate-count
SET 'execution.runtime-mode'='BATCH';
SET 'table.optimizer.multiple-input-enabled'='false';
SET 'table.optimizer.adaptive-broadcast-join.strategy'='none';
SET 'table.optimizer.skewed-join-optimization.strategy'='none';
SELECT g, APPROX_COUNT_DISTINCT(w), APPROX_COUNT_DISTINCT(i) FROM x_values GROUP BY g;
-- case: subquery-of-several-rows
-- fails
SELECT id FROM x_values WHERE i > (SELECT i FROM x_values);
-- case: subquery-of-one-row
SELECT id FROM x_values WHERE i > (SELECT i FROM x_values WHERE id = 2);
-- case: group-window-clocks
SELECT COUNT(*), YEAR(TUMBLE_PROCTIME(ts, INTERVAL '2' MINUTE)) > 2020 FROM ticks GROUP BY TUMBLE(ts, INTERVAL '2' MINUTE)
UNION ALL SELECT COUNT(*), YEAR(HOP_PROCTIME(ts, INTERVAL '1' MINUTE, INTERVAL '2' MINUTE)) > 2020 FROM ticks GROUP BY HOP(ts, INTERVAL '1' MINUTE, INTERVAL '2' MINUTE)
UNION ALL SELECT COUNT(*), YEAR(SESSION_PROCTIME(ts, INTERVAL '20' SECOND)) > 2020 FROM ticks GROUP BY SESSION(ts, INTERVAL '20' SECOND);
-- case: late-rows-in-a-hop
CREATE TABLE hasty (click_id INT, visitor STRING, page STRING, dwell_ms INT, wall TIMESTAMP(3), ts AS TIMESTAMPADD(SECOND, -MOD(click_id * 37, 150), wall), WATERMARK FOR ts AS ts)
WITH ('connector'='filesystem', 'path'='data/clicks.csv', 'format'='csv', 'csv.null-literal'='null');
SELECT window_end, COUNT(*), SUM(click_id) FROM TABLE(HOP(TABLE hasty, DESCRIPTOR(ts), INTERVAL '30' SECOND, INTERVAL '1' MINUTE)) GROUP BY window_start, window_end;
-- case: hop-of-collections
SELECT symbol, window_end, COLLECT(price), COUNT(DISTINCT price), PERCENTILE(price, 0.5) FROM TABLE(HOP(TABLE ticks, DESCRIPTOR(ts), INTERVAL '1' MINUTE, INTERVAL '3' MINUTE)) GROUP BY symbol, window_start, window_end;
-- case: session-rows
SELECT symbol, price, window_start, window_end, window_time FROM TABLE(SESSION(TABLE ticks PARTITION BY symbol, DESCRIPTOR(ts), INTERVAL '40' SECOND));
-- case: session-regrouped
SELECT window_start, window_end, MAX(price) FROM TABLE(SESSION(TABLE ticks PARTITION BY symbol, DESCRIPTOR(ts), INTERVAL '40' SECOND)) GROUP BY window_start, window_end, MOD(price, 2);
-- case: group-window-bounds
SELECT symbol, TUMBLE_START(ts, INTERVAL '2' MINUTE), TUMBLE_END(ts, INTERVAL '2' MINUTE), TUMBLE_ROWTIME(ts, INTERVAL '2' MINUTE), LISTAGG(CAST(price AS STRING)) FROM ticks GROUP BY symbol, TUMBLE(ts, INTERVAL '2' MINUTE);
-- case: group-hop-bounds
SELECT HOP_START(ts, INTERVAL '2' MINUTE, INTERVAL '1' MINUTE), HOP_END(ts, INTERVAL '2' MINUTE, INTERVAL '1' MINUTE), HOP_ROWTIME(ts, INTERVAL '2' MINUTE, INTERVAL '1' MINUTE), COUNT(*) FROM ticks GROUP BY HOP(ts, INTERVAL '2' MINUTE, INTERVAL '1' MINUTE);
-- case: group-session-in-zone
SET 'table.local-time-zone'='Europe/Berlin';
SELECT visitor, SESSION_START(ts, INTERVAL '3' HOUR), SESSION_END(ts, INTERVAL '3' HOUR), SESSION_ROWTIME(ts, INTERVAL '3' HOUR), COUNT(*) FROM logins GROUP BY visitor, SESSION(ts, INTERVAL '3' HOUR);
-- case: current-watermark
SELECT symbol, price FROM ticks WHERE CURRENT_WATERMARK(ts) IS NULL OR ts > CURRENT_WATERMARK(ts) + INTERVAL '30' SECOND;
-- case: over-ranks
SELECT symbol, price, RANK() OVER w, DENSE_RANK() OVER w FROM ticks WINDOW w AS (ORDER BY ts);
-- case: over-distinct
SELECT symbol, ts, COUNT(DISTINCT price) OVER w, LISTAGG(CAST(price AS STRING)) OVER w FROM ticks WINDOW w AS (PARTITION BY symbol ORDER BY ts ROWS BETWEEN 2 PRECEDING AND CURRENT ROW);
-- case: over-by-value
SELECT symbol, price, volume, SUM(volume) OVER (PARTITION BY symbol ORDER BY price) FROM ticks;
-- case: over-rows-by-value
SELECT order_id, SUM(quantity) OVER (PARTITION BY currency ORDER BY rest ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW) FROM (SELECT order_id, quantity, currency, MOD(order_id * 7, 101) AS rest FROM timed_orders);
-- case: top-n-of-varying-size
SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY symbol ORDER BY price DESC, ts) AS place FROM (SELECT *, ASCII(symbol) - 63 AS size FROM ticks)) WHERE place <= size;
-- case: first-n-to-arrive
SELECT order_id, place FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY currency ORDER BY arrival) AS place FROM arriving_orders) WHERE place <= 3;
-- case: match-in-arrival-order
SELECT currency, a, b, n FROM arriving_orders MATCH_RECOGNIZE (PARTITION BY currency ORDER BY arrival MEASURES FIRST(A.order_id) AS a, B.order_id AS b, COUNT(*) AS n, MATCH_PROCTIME() AS seen AFTER MATCH SKIP TO FIRST B PATTERN (A+ B) DEFINE A AS quantity < 3);
-- case: match-in-batch
SET 'execution.runtime-mode'='BATCH';
SET 'table.optimizer.multiple-input-enabled'='false';
SET 'table.optimizer.adaptive-broadcast-join.strategy'='none';
SET 'table.optimizer.skewed-join-optimization.strategy'='none';
SELECT * FROM ticks MATCH_RECOGNIZE (PARTITION BY symbol ORDER BY ts MEASURES A.price AS a, LAST(B.price) AS b, C.price AS c AFTER MATCH SKIP PAST LAST ROW PATTERN (A B+ C) DEFINE B AS B.price < A.price, C AS C.price >= A.price);
-- case: batch-places
SET 'execution.runtime-mode'='BATCH';
SET 'table.optimizer.multiple-input-enabled'='false';
SET 'table.optimizer.adaptive-broadcast-join.strategy'='none';
SET 'table.optimizer.skewed-join-optimization.strategy'='none';
SELECT id, NTILE(3) OVER w, CUME_DIST() OVER w, PERCENT_RANK() OVER w, LEAD(id, 2, -1) OVER w, LAG(w, -1) OVER w FROM x_values WINDOW w AS (PARTITION BY g ORDER BY id);
-- case: batch-first-and-last
SET 'execution.runtime-mode'='BATCH';
SET 'table.optimizer.multiple-input-enabled'='false';
SET 'table.optimizer.adaptive-broadcast-join.strategy'='none';
SET 'table.optimizer.skewed-join-optimization.strategy'='none';
SELECT symbol, ts, LAST_VALUE(price) OVER (PARTITION BY symbol ORDER BY ts ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING), FIRST_VALUE(price) OVER (PARTITION BY symbol ORDER BY ts ROWS BETWEEN 2 PRECEDING AND CURRENT ROW) FROM ticks;
-- case: batch-ranges-with-nulls
SET 'execution.runtime-mode'='BATCH';
SET 'table.optimizer.multiple-input-enabled'='false';
SET 'table.optimizer.adaptive-broadcast-join.strategy'='none';
SET 'table.optimizer.skewed-join-optimization.strategy'='none';
SELECT id, COUNT(*) OVER (ORDER BY i RANGE BETWEEN 3 PRECEDING AND 3 FOLLOWING), SUM(d) OVER (ORDER BY id ROWS BETWEEN 2 PRECEDING AND CURRENT ROW), COUNT(*) OVER (ORDER BY m DESC RANGE BETWEEN 2 PRECEDING AND CURRENT ROW) FROM x_values;
-- case: datagen-sequences
CREATE TABLE numbers (a INT, b STRING, c SMALLINT, d DOUBLE, e BIGINT, f STRING, g ARRAY<INT>, h TIMESTAMP(3), i ROW<x BOOLEAN>) WITH ('connector'='datagen', 'rows-per-second'='1000',
  'fields.a.kind'='sequence', 'fields.a.start'='1', 'fields.a.end'='6', 'fields.b.kind'='sequence', 'fields.b.start'='8', 'fields.b.end'='20',
  'fields.c.kind'='sequence', 'fields.c.start'='-2', 'fields.c.end'='9', 'fields.d.kind'='sequence', 'fields.d.start'='0', 'fields.d.end'='9',
  'fields.e.min'='5', 'fields.e.max'='7', 'fields.f.length'='4', 'fields.g.length'='2', 'fields.g.element.null-rate'='1', 'fields.h.max-past'='1 h');
SELECT a, b, c, d, e BETWEEN 5 AND 7, CHAR_LENGTH(f), g, YEAR(h) > 2020, i.x IS NOT NULL FROM numbers;
-- case: datagen-limited
CREATE TABLE numbers (a INT, b INT) WITH ('connector'='datagen', 'fields.a.min'='3', 'fields.a.max'='3');
SELECT a FROM numbers LIMIT 4;
-- case: raw-text
CREATE TABLE lines (line STRING) WITH ('connector'='filesystem', 'path'='data/format-csv-quotes.csv', 'format'='raw');
SELECT line, CHAR_LENGTH(line) FROM lines;
-- case: raw-numbers
CREATE TABLE words (n INT) WITH ('connector'='filesystem', 'path'='data/raw-words.txt', 'format'='raw', 'raw.endianness'='little-endian');
CREATE TABLE latin (s STRING) WITH ('connector'='filesystem', 'path'='data/raw-words.txt', 'format'='raw', 'raw.charset'='ISO-8859-1');
CREATE TABLE plain (b BYTES) WITH ('connector'='filesystem', 'path'='data/raw-words.txt', 'format'='raw');
SELECT CAST(n AS STRING) FROM words UNION ALL SELECT s FROM latin UNION ALL SELECT TO_BASE64(b) FROM plain;
-- case: json-tree-decoder
CREATE TABLE texts (id INT, d STRING, f STRING) WITH ('connector'='filesystem', 'path'='data/expr-numbers.json', 'format'='json', 'json.decode.json-parser.enabled'='false');
SELECT * FROM texts;
-- case: array-agg-in-two-phases
SET 'table.optimizer.agg-phase-strategy'='TWO_PHASE';
SELECT symbol, ARRAY_AGG(price) FROM TABLE(TUMBLE(TABLE ticks, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY symbol, window_start, window_end;
-- case: array-agg-in-mini-batches
SET 'table.exec.mini-batch.enabled'='true';
SET 'table.exec.mini-batch.size'='4';
SET 'table.exec.mini-batch.allow-latency'='1 s';
SELECT symbol, ARRAY_AGG(price) FROM ticks GROUP BY symbol;

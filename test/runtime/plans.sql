-- The queries of operators.test.ts. `npm run test:integration -- -u` has Flink compile them into plans/.
CREATE TABLE a (k STRING, n INT, t AS PROCTIME()) WITH ('connector'='filesystem', 'path'='a', 'format'='csv', 'source.monitor-interval'='1 ms');
CREATE TABLE b (k STRING, n INT, t AS PROCTIME()) WITH ('connector'='filesystem', 'path'='b', 'format'='csv', 'source.monitor-interval'='1 ms');
CREATE TABLE times (k STRING, n INT, t TIMESTAMP(3), WATERMARK FOR t AS t - INTERVAL '2' SECOND) WITH ('connector'='filesystem', 'path'='times.csv', 'format'='csv');
CREATE TABLE later WITH ('path'='later.csv') LIKE times (OVERWRITING OPTIONS);
CREATE TABLE changes (k STRING, n INT) WITH ('connector'='filesystem', 'path'='changes', 'format'='debezium-json');
CREATE TABLE bytes_out (k STRING) WITH ('connector'='filesystem', 'path'='raw', 'format'='raw', 'raw.charset'='ISO-8859-1');

-- case: clock-hop
SELECT k, SUM(n) FROM HOP(TABLE a, DESCRIPTOR(t), INTERVAL '10' SECOND, INTERVAL '20' SECOND) GROUP BY k, window_start, window_end;
-- case: clock-session
SELECT k, SUM(n) FROM a GROUP BY k, SESSION(t, INTERVAL '10' SECOND);
-- case: clock-interval-join
SELECT a.n, b.n FROM a LEFT JOIN b ON a.k = b.k AND b.t BETWEEN a.t AND a.t + INTERVAL '10' SECOND;
-- case: clock-over
SELECT SUM(n) OVER (PARTITION BY k ORDER BY t RANGE INTERVAL '10' SECOND PRECEDING) FROM a;
-- case: join-with-ttl
SET 'table.exec.state.ttl'='1 min';
SELECT a.n, b.n FROM a JOIN b ON a.k = b.k;
-- case: late-hop
SELECT SUM(n) FROM HOP(TABLE times, DESCRIPTOR(t), INTERVAL '10' SECOND, INTERVAL '20' SECOND) GROUP BY window_start, window_end;
-- case: top-one
SELECT k, n FROM (SELECT k, n, ROW_NUMBER() OVER (PARTITION BY k ORDER BY n) AS place FROM times) WHERE place = 1;
-- case: top-one-summed
SELECT SUM(n) FROM (SELECT k, n, ROW_NUMBER() OVER (PARTITION BY k ORDER BY n) AS place FROM times) WHERE place = 1;
-- case: sort-in-mini-batches
SET 'table.exec.mini-batch.enabled'='true';
SET 'table.exec.mini-batch.size'='4';
SET 'table.exec.mini-batch.allow-latency'='1 s';
SELECT n FROM (SELECT * FROM times UNION ALL SELECT * FROM later) ORDER BY t;
-- case: write-changes
INSERT INTO changes SELECT k, SUM(n) FROM times GROUP BY k;
-- case: read-changes
SELECT * FROM changes;
-- case: write-raw
INSERT INTO bytes_out SELECT k FROM times;

-- Random queries on which the engines once differed. `npm run fuzz -- --from SEED --keep NAME` adds one.
-- case: local-distinct-before-anti-join
SET 'execution.runtime-mode'='BATCH';
SET 'table.optimizer.multiple-input-enabled'='false';
SET 'table.optimizer.adaptive-broadcast-join.strategy'='none';
SET 'table.optimizer.skewed-join-optimization.strategy'='none';
SET 'table.optimizer.agg-phase-strategy'='ONE_PHASE';
SET 'table.exec.disabled-operators'='SortMergeJoin,BroadcastHashJoin';
CREATE TABLE events_a (k INT, s STRING, v BIGINT, d DECIMAL(10, 2), ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '5' SECOND) WITH ('connector'='filesystem', 'path'='data/fuzz-local-distinct-before-anti-join-events_a.json', 'format'='json');
CREATE TABLE events_b (k INT, s STRING, v BIGINT, d DECIMAL(10, 2), ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '5' SECOND) WITH ('connector'='filesystem', 'path'='data/fuzz-local-distinct-before-anti-join-events_b.json', 'format'='json');
WITH r0 AS (SELECT k, s, v, d, ts FROM events_a),
r1 AS (SELECT CAST(k AS INT) AS k, CAST(MAX(s) AS STRING) AS s, CAST(COUNT(s) AS BIGINT) AS v, CAST(MAX(d) + EXTRACT(SECOND FROM window_start) AS DECIMAL(10, 2)) AS d, window_time AS ts FROM TABLE(CUMULATE(TABLE r0, DESCRIPTOR(ts), INTERVAL '5' SECOND, INTERVAL '20' SECOND, INTERVAL '5' SECOND)) GROUP BY k, window_start, window_end, window_time),
r2 AS (SELECT CAST(k AS INT) AS k, CAST(COUNT(d) AS STRING) AS s, CAST(AVG(v) AS BIGINT) AS v, CAST(MIN(d) + EXTRACT(SECOND FROM window_start) AS DECIMAL(10, 2)) AS d, window_time AS ts FROM TABLE(CUMULATE(TABLE r1, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '30' SECOND)) GROUP BY k, window_start, window_end, window_time),
r3 AS (SELECT k, s, v, d, ts FROM events_b),
r4 AS (SELECT k, s, v, d, ts FROM events_a),
r5 AS (SELECT k, s, v, d FROM r3 l WHERE EXISTS (SELECT 1 FROM r4 r WHERE l.k = r.k AND l.v < r.v)),
r6 AS (SELECT CAST(k AS INT) AS k, CAST(MAX(s) AS STRING) AS s, CAST(COUNT(*) FILTER (WHERE v > 3) AS BIGINT) AS v, CAST(AVG(d) AS DECIMAL(10, 2)) AS d FROM r5 GROUP BY k)
SELECT k, s, v, d FROM r2 l WHERE v NOT IN (SELECT v FROM r6 WHERE v > 1);

-- One query for each family of operators, for bench/scaling.ts. Each result grows in proportion to the input.
CREATE TABLE events (id BIGINT, k BIGINT, v BIGINT, millis BIGINT, ts AS TO_TIMESTAMP_LTZ(millis, 3), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND)
  WITH ('connector' = 'filesystem', 'path' = 'events.csv', 'format' = 'csv');
CREATE TABLE results (a BIGINT, b BIGINT) WITH ('connector' = 'blackhole');
-- Each of these rows is updated once.
CREATE VIEW changes AS SELECT MIN(k) AS k, SUM(v) AS v FROM events GROUP BY id / 2;
CREATE VIEW few AS SELECT id, k, v, ts FROM events WHERE id < 2 OR MOD(id, 10) = 0 AND k > 0;

-- aggregate
SELECT MAX(v), COUNT(DISTINCT v) + FIRST_VALUE(v) FROM changes GROUP BY k;
-- join
SELECT l.v, r.v FROM changes l LEFT JOIN few r ON l.k = r.k;
-- semi-join
SELECT k, v FROM changes l WHERE NOT EXISTS (SELECT 1 FROM events r WHERE l.k = r.k AND r.v > 100);
-- interval-join
SELECT l.v, r.v FROM events l LEFT JOIN events r ON l.k = r.k AND l.ts BETWEEN r.ts - INTERVAL '0.02' SECOND AND r.ts;
-- temporal-join
WITH versions AS (SELECT k, v, ts FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts DESC) AS n FROM events) WHERE n = 1)
SELECT l.v, r.v FROM events l JOIN versions FOR SYSTEM_TIME AS OF l.ts AS r ON l.k = r.k;
-- top-n
SELECT v, n FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY v DESC) AS n FROM events) WHERE n <= 10;
-- top-n-of-updates
SELECT v, n FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY MOD(v, 50) DESC) AS n FROM changes) WHERE n <= 10;
-- deduplicate
SELECT k, v FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts DESC) AS n FROM events) WHERE n = 1;
-- hop
SELECT k, SUM(v) FROM TABLE(HOP(TABLE events, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '1' MINUTE)) GROUP BY k, window_start, window_end;
-- cumulate
SELECT k, SUM(v) FROM TABLE(CUMULATE(TABLE events, DESCRIPTOR(ts), INTERVAL '10' SECOND, INTERVAL '1' MINUTE)) GROUP BY k, window_start, window_end;
-- session
SELECT k, SUM(v) FROM TABLE(SESSION(TABLE events PARTITION BY k, DESCRIPTOR(ts), INTERVAL '5' SECOND)) GROUP BY k, window_start, window_end;
-- window-rank
SELECT v, n FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end, k ORDER BY v) AS n
  FROM TABLE(TUMBLE(TABLE events, DESCRIPTOR(ts), INTERVAL '1' MINUTE))) WHERE n <= 3;
-- window-join
WITH windows AS (SELECT * FROM TABLE(TUMBLE(TABLE events, DESCRIPTOR(ts), INTERVAL '1' MINUTE)))
SELECT l.v, r.v FROM windows l JOIN (SELECT * FROM windows WHERE MOD(id, 1000) = 0) r ON l.k = r.k AND l.window_start = r.window_start AND l.window_end = r.window_end;
-- over
SELECT MAX(v) OVER w, SUM(v) OVER w FROM events WINDOW w AS (PARTITION BY k ORDER BY ts RANGE BETWEEN INTERVAL '10' MINUTE PRECEDING AND CURRENT ROW);
-- match
SELECT k, total FROM events MATCH_RECOGNIZE (PARTITION BY k ORDER BY ts MEASURES SUM(B.v) AS total AFTER MATCH SKIP PAST LAST ROW PATTERN (A B+ C)
  DEFINE B AS MOD(B.v, 3) > 0, C AS MOD(C.v, 3) = 0);
-- sort-by-time
SELECT k, v FROM events ORDER BY ts, v;
-- grouping-sets
SELECT k, COUNT(*) FROM events GROUP BY ROLLUP (k, MOD(v, 3));
-- batch-aggregate
SELECT k, SUM(v) + COUNT(DISTINCT v) FROM events GROUP BY k;
-- batch-join
SELECT l.v, r.v FROM events l FULL JOIN few r ON l.k = r.k;
-- batch-sort
SELECT k, v FROM events ORDER BY k, v;
-- batch-over
SELECT RANK() OVER (PARTITION BY k ORDER BY v), SUM(v) OVER (PARTITION BY k ORDER BY v ROWS BETWEEN 1000 PRECEDING AND 1000 FOLLOWING) FROM events;

CREATE TABLE x_times (id INT, d DATE, t TIME(0), ts TIMESTAMP(3), u TIMESTAMP(3), n INT)
WITH ('connector'='filesystem', 'path'='data/expr-times.json', 'format'='json');
CREATE TABLE x_old_times (id INT, d DATE, ts TIMESTAMP(3))
WITH ('connector'='filesystem', 'path'='data/expr-old-times.json', 'format'='json');
CREATE TABLE x_instants (id INT, z TIMESTAMP_LTZ(3), ms BIGINT, sec BIGINT, wall TIMESTAMP(0), fine TIMESTAMP(9))
WITH ('connector'='filesystem', 'path'='data/expr-instants.json', 'format'='json');
CREATE TABLE x_time_texts (id INT, s STRING, other STRING, `day` STRING, zone STRING)
WITH ('connector'='filesystem', 'path'='data/expr-time-texts.json', 'format'='json');

-- case: extract-eras
SELECT id, EXTRACT(MILLENNIUM FROM d), EXTRACT(CENTURY FROM ts), EXTRACT(DECADE FROM d), EXTRACT(EPOCH FROM d), EXTRACT(QUARTER FROM ts), MINUTE(t), SECOND(t), EXTRACT(HOUR FROM d) FROM x_times;
-- case: extract-fractions
SELECT id, EXTRACT(MILLISECOND FROM fine), EXTRACT(MICROSECOND FROM fine), EXTRACT(NANOSECOND FROM fine), FLOOR(fine TO MILLISECOND), CEIL(fine TO MILLISECOND), CEIL(fine TO SECOND) FROM x_instants;
-- case: extract-before-1970
SELECT id, YEAR(ts), DAYOFMONTH(ts), HOUR(ts), MINUTE(ts), SECOND(ts), EXTRACT(EPOCH FROM ts), WEEK(d), DAYOFWEEK(d), FLOOR(ts TO MONTH), CEIL(ts TO DAY), FLOOR(ts TO HOUR) FROM x_old_times;
-- case: extract-in-zone
SET 'table.local-time-zone'='America/New_York';
SELECT id, YEAR(z), DAYOFMONTH(z), DAYOFWEEK(z), HOUR(z), MINUTE(z), SECOND(z), FLOOR(z TO MONTH), CEIL(z TO DAY), FLOOR(z TO WEEK), CEIL(z TO HOUR) FROM x_instants;
-- case: round-to-eras
SELECT id, FLOOR(d TO DECADE), CEIL(d TO DECADE), FLOOR(d TO CENTURY), CEIL(d TO MILLENNIUM), FLOOR(ts TO QUARTER), CEIL(ts TO WEEK), CEIL(ts TO MONTH), CEIL(ts TO YEAR), FLOOR(t TO HOUR), FLOOR(d TO DAY) FROM x_times;
-- case: interval-values
SELECT id, CAST(n * INTERVAL '90' MINUTE AS STRING), CAST(n * INTERVAL '5' MONTH AS STRING), EXTRACT(DAY FROM n * INTERVAL '30' HOUR), EXTRACT(HOUR FROM n * INTERVAL '30' HOUR), EXTRACT(YEAR FROM n * INTERVAL '7' MONTH), EXTRACT(MONTH FROM n * INTERVAL '7' MONTH), ts + (n * INTERVAL '1' HOUR + INTERVAL '2' MINUTE), ts + -(n * INTERVAL '1' DAY) FROM x_times;
-- case: interval-columns
SELECT id, n * INTERVAL '90' MINUTE, n * INTERVAL '5' MONTH, n * INTERVAL '1.5' SECOND, n * INTERVAL '1' DAY > INTERVAL '30' HOUR FROM x_times;
-- case: shift-dates-and-times
SELECT id, d + INTERVAL '30' HOUR, d - INTERVAL '30' HOUR, t + INTERVAL '25' HOUR, t - INTERVAL '90' MINUTE, INTERVAL '1' DAY + d, TIMESTAMPADD(HOUR, n, d), TIMESTAMPADD(WEEK, n, d), TIMESTAMPADD(QUARTER, n, ts) FROM x_times;
-- case: differences
SELECT id, TIMESTAMPDIFF(DAY, d, u), TIMESTAMPDIFF(MONTH, u, d), TIMESTAMPDIFF(QUARTER, ts, u), TIMESTAMPDIFF(WEEK, ts, u), TIMESTAMPDIFF(YEAR, d, DATE '2000-02-29'), (ts, u) OVERLAPS (TIMESTAMP '2024-01-01 00:00:00', INTERVAL '60' DAY) FROM x_times;
-- case: compare-with-text
SELECT id, d > '2024-01-01', ts <= '2024-02-29 12:00:00', GREATEST(ts, u), LEAST(d, DATE '2024-01-01') FROM x_times;
-- case: format-letters
SELECT id, DATE_FORMAT(ts, 'G yyyy YYYY w ww W Q QQQ QQQQ'), DATE_FORMAT(ts, 'k K e ee EEEE LLL A n'), DATE_FORMAT(ts, '[yy]D ''o''''clock'''), DATE_FORMAT(ts, IF(id > 3, 'HH:mm', 'd/M')) FROM x_times;
-- case: format-epoch-letters
SET 'table.local-time-zone'='Asia/Kolkata';
SELECT id, FROM_UNIXTIME(sec, 'yyyy-MM-dd''T''HH:mm:ssXXX'), FROM_UNIXTIME(sec, 'EEE, d MMM yy Z u F S'), FROM_UNIXTIME(sec, 'YYYY-ww hh a') FROM x_instants;
-- case: format-text
SELECT id, DATE_FORMAT(s, 'dd MMMM yyyy, HH.mm'), DATE_FORMAT(other, 'yyyy') FROM x_time_texts;
-- case: parse-patterns
SELECT id, TO_TIMESTAMP(DATE_FORMAT(ts, p), p), UNIX_TIMESTAMP(DATE_FORMAT(ts, p), p), TO_DATE(DATE_FORMAT(ts, p), p)
FROM x_times, (VALUES ('d MMM yyyy h:mm a'), ('yyyyMMddHHmmss'), ('EEEE, MMMM d, yyyy'), ('yyyy-MM-dd''T''HH:mm:ss.SSS'), ('MM/yyyy')) AS patterns (p) WHERE ts IS NOT NULL;
-- case: parse-odd-texts
SELECT s, TO_TIMESTAMP(s, 'yyyy-MM-dd HH:mm:ss'), TO_TIMESTAMP(s, 'dd.MM.yyyy'), UNIX_TIMESTAMP(s), TO_TIMESTAMP(s), CONVERT_TZ(s, 'GMT+2', 'Mars/Olympus'), UNIX_TIMESTAMP(s, 'yyyy-MM-dd HH:mm:ssXXX')
FROM (VALUES ('2024-02-30 10:00:00'), ('2024-13-01 25:61:00'), ('2024-1-5 3:04:05'), ('2024-01-05 03:04:05.678'), ('2024-01-05'), ('05.01.2024'), ('2024-01-05 03:04:05+02:00'), ('')) AS texts (s);
-- case: epoch-numbers
SELECT id, TO_TIMESTAMP_LTZ(ms), TO_TIMESTAMP_LTZ(CAST(sec AS DOUBLE) + 0.25, 0), TO_TIMESTAMP_LTZ(CAST(sec AS DECIMAL(15, 2)) + 0.5, 0), TO_TIMESTAMP_LTZ(ms, 0), TO_TIMESTAMP_LTZ(CAST(wall AS STRING), 'yyyy-MM-dd HH:mm:ss') FROM x_instants;
-- case: clock
SELECT id, CURRENT_TIMESTAMP > z - INTERVAL '99' YEAR, YEAR(NOW()) > 2020, YEAR(CURRENT_ROW_TIMESTAMP()) > 2020, YEAR(LOCALTIMESTAMP) > 2020, CURRENT_DATE > DATE '2020-01-01',
  HOUR(CURRENT_TIME) < 24, HOUR(LOCALTIME) < 24, UNIX_TIMESTAMP() > 1600000000, YEAR(PROCTIME()) > 2020, CURRENT_DATABASE() FROM x_instants;

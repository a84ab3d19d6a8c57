CREATE TABLE orders (shop INT NOT NULL, amount DECIMAL(10, 2), placed TIMESTAMP(3), WATERMARK FOR placed AS placed - INTERVAL '5' SECOND)
WITH ('connector' = 'filesystem', 'path' = 'orders', 'format' = 'json');
CREATE TABLE shops (id INT, name STRING) WITH ('connector' = 'filesystem', 'path' = 'shops.csv', 'format' = 'csv');
CREATE TABLE report (name STRING, busiest BIGINT) WITH ('connector' = 'print');

CREATE VIEW hourly AS
SELECT shop, COUNT(*) AS n, SUM(amount * 2) AS total
FROM TUMBLE(TABLE orders, DESCRIPTOR(placed), INTERVAL '1' HOUR)
WHERE amount > 0 AND shop IN (1, 2)
GROUP BY shop, window_start, window_end;

INSERT INTO report
SELECT CASE WHEN s.name IS NULL THEN 'none' ELSE UPPER(s.name) END, MAX(h.n)
FROM hourly h LEFT JOIN shops s ON h.shop = s.id
GROUP BY s.name;

-- The same 22 questions for DuckDB, with their columns in the order that tpch.pipeline.ts gives them.
CREATE MACRO net(price, discount) AS price * (1 - discount);

-- 1
SELECT l_returnflag, l_linestatus, sum(l_quantity), sum(l_extendedprice), sum(net(l_extendedprice, l_discount)), sum(net(l_extendedprice, l_discount) * (1 + l_tax)),
  avg(l_quantity), avg(l_extendedprice), avg(l_discount), count(*)
FROM lineitem WHERE l_shipdate <= '1998-09-02' GROUP BY ALL ORDER BY 1, 2;

-- 2
SELECT s_acctbal, s_name, n_name, p_partkey, p_mfgr, s_address, s_phone, s_comment
FROM part JOIN partsupp ON p_partkey = ps_partkey JOIN supplier ON s_suppkey = ps_suppkey
  JOIN nation ON s_nationkey = n_nationkey JOIN region ON n_regionkey = r_regionkey
WHERE p_size = 15 AND p_type LIKE '%BRASS' AND r_name = 'EUROPE'
QUALIFY ps_supplycost = min(ps_supplycost) OVER (PARTITION BY p_partkey)
ORDER BY 1 DESC, n_name, s_name, p_partkey LIMIT 100;

-- 3
SELECT l_orderkey, o_orderdate, o_shippriority, sum(net(l_extendedprice, l_discount)) AS revenue
FROM customer JOIN orders ON c_custkey = o_custkey JOIN lineitem ON l_orderkey = o_orderkey
WHERE c_mktsegment = 'BUILDING' AND o_orderdate < '1995-03-15' AND l_shipdate > '1995-03-15'
GROUP BY ALL ORDER BY revenue DESC, o_orderdate LIMIT 10;

-- 4
SELECT o_orderpriority, count(*)
FROM orders SEMI JOIN lineitem ON l_orderkey = o_orderkey AND l_commitdate < l_receiptdate
WHERE o_orderdate BETWEEN '1993-07-01' AND '1993-09-30' GROUP BY ALL ORDER BY 1;

-- 5
SELECT n_name, sum(net(l_extendedprice, l_discount))
FROM customer JOIN orders ON c_custkey = o_custkey JOIN lineitem ON l_orderkey = o_orderkey
  JOIN supplier ON l_suppkey = s_suppkey AND c_nationkey = s_nationkey
  JOIN nation ON s_nationkey = n_nationkey JOIN region ON n_regionkey = r_regionkey
WHERE r_name = 'ASIA' AND year(o_orderdate) = 1994 GROUP BY ALL ORDER BY 2 DESC;

-- 6
SELECT sum(l_extendedprice * l_discount)
FROM lineitem WHERE year(l_shipdate) = 1994 AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24;

-- 7
SELECT seller.n_name, buyer.n_name, year(l_shipdate), sum(net(l_extendedprice, l_discount))
FROM supplier JOIN lineitem ON s_suppkey = l_suppkey JOIN orders ON o_orderkey = l_orderkey
  JOIN customer ON c_custkey = o_custkey
  JOIN nation seller ON s_nationkey = seller.n_nationkey JOIN nation buyer ON c_nationkey = buyer.n_nationkey
WHERE seller.n_name IN ('FRANCE', 'GERMANY') AND buyer.n_name IN ('FRANCE', 'GERMANY') AND seller.n_name <> buyer.n_name
  AND year(l_shipdate) IN (1995, 1996)
GROUP BY ALL ORDER BY 1, 2, 3;

-- 8
SELECT year(o_orderdate), sum(if(seller.n_name = 'BRAZIL', net(l_extendedprice, l_discount), 0)) / sum(net(l_extendedprice, l_discount))
FROM part JOIN lineitem ON p_partkey = l_partkey JOIN supplier ON s_suppkey = l_suppkey
  JOIN orders ON l_orderkey = o_orderkey JOIN customer ON o_custkey = c_custkey
  JOIN nation buyer ON c_nationkey = buyer.n_nationkey JOIN region ON buyer.n_regionkey = r_regionkey
  JOIN nation seller ON s_nationkey = seller.n_nationkey
WHERE r_name = 'AMERICA' AND year(o_orderdate) IN (1995, 1996) AND p_type = 'ECONOMY ANODIZED STEEL'
GROUP BY ALL ORDER BY 1;

-- 9
SELECT n_name, year(o_orderdate), sum(net(l_extendedprice, l_discount) - ps_supplycost * l_quantity)
FROM part JOIN lineitem ON p_partkey = l_partkey JOIN supplier ON s_suppkey = l_suppkey
  JOIN partsupp ON ps_suppkey = l_suppkey AND ps_partkey = l_partkey
  JOIN orders ON o_orderkey = l_orderkey JOIN nation ON s_nationkey = n_nationkey
WHERE p_name LIKE '%green%' GROUP BY ALL ORDER BY 1, 2 DESC;

-- 10
SELECT c_custkey, c_name, c_acctbal, c_phone, n_name, c_address, c_comment, sum(net(l_extendedprice, l_discount)) AS revenue
FROM customer JOIN orders ON c_custkey = o_custkey JOIN lineitem ON l_orderkey = o_orderkey
  JOIN nation ON c_nationkey = n_nationkey
WHERE o_orderdate BETWEEN '1993-10-01' AND '1993-12-31' AND l_returnflag = 'R'
GROUP BY ALL ORDER BY revenue DESC LIMIT 20;

-- 11
WITH stock AS (
  SELECT ps_partkey, ps_supplycost * ps_availqty AS worth
  FROM partsupp JOIN supplier ON ps_suppkey = s_suppkey JOIN nation ON s_nationkey = n_nationkey WHERE n_name = 'GERMANY'
)
SELECT ps_partkey, sum(worth) FROM stock GROUP BY ALL
HAVING sum(worth) > (SELECT sum(worth) * 0.0001 FROM stock) ORDER BY 2 DESC, 1;

-- 12
SELECT l_shipmode, count_if(o_orderpriority IN ('1-URGENT', '2-HIGH')), count_if(o_orderpriority NOT IN ('1-URGENT', '2-HIGH'))
FROM orders JOIN lineitem ON o_orderkey = l_orderkey
WHERE l_shipmode IN ('MAIL', 'SHIP') AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate AND year(l_receiptdate) = 1994
GROUP BY ALL ORDER BY 1;

-- 13
SELECT placed, count(*) FROM (
  SELECT count(o_orderkey) AS placed
  FROM customer LEFT JOIN orders ON c_custkey = o_custkey AND o_comment NOT LIKE '%special%requests%' GROUP BY c_custkey
) GROUP BY ALL ORDER BY 2 DESC, 1 DESC;

-- 14
SELECT 100 * sum(if(p_type LIKE 'PROMO%', net(l_extendedprice, l_discount), 0)) / sum(net(l_extendedprice, l_discount))
FROM lineitem JOIN part ON l_partkey = p_partkey WHERE l_shipdate BETWEEN '1995-09-01' AND '1995-09-30';

-- 15
WITH revenues AS (
  SELECT l_suppkey, sum(net(l_extendedprice, l_discount)) AS revenue FROM lineitem WHERE l_shipdate BETWEEN '1996-01-01' AND '1996-03-31' GROUP BY ALL
)
SELECT s_suppkey, s_name, s_address, s_phone, revenue FROM supplier JOIN revenues ON s_suppkey = l_suppkey
WHERE revenue = (SELECT max(revenue) FROM revenues) ORDER BY 1;

-- 16
SELECT p_brand, p_type, p_size, count(DISTINCT ps_suppkey)
FROM partsupp JOIN part ON p_partkey = ps_partkey
  ANTI JOIN supplier ON ps_suppkey = s_suppkey AND s_comment LIKE '%Customer%Complaints%'
WHERE p_brand <> 'Brand#45' AND p_type NOT LIKE 'MEDIUM POLISHED%' AND p_size IN (49, 14, 23, 45, 19, 3, 36, 9)
GROUP BY ALL ORDER BY 4 DESC, 1, 2, 3;

-- 17
SELECT sum(l_extendedprice) / 7 FROM lineitem JOIN part ON p_partkey = l_partkey
WHERE p_brand = 'Brand#23' AND p_container = 'MED BOX'
  AND l_quantity < (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_partkey = p_partkey);

-- 18
SELECT c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice, sum(l_quantity)
FROM customer JOIN orders ON c_custkey = o_custkey JOIN lineitem ON o_orderkey = l_orderkey
GROUP BY ALL HAVING sum(l_quantity) > 300 ORDER BY o_totalprice DESC, o_orderdate LIMIT 100;

-- 19
SELECT sum(net(l_extendedprice, l_discount)) FROM lineitem JOIN part ON p_partkey = l_partkey
WHERE l_shipmode IN ('AIR', 'AIR REG') AND l_shipinstruct = 'DELIVER IN PERSON' AND (
  p_brand = 'Brand#12' AND p_container IN ('SM CASE', 'SM BOX', 'SM PACK', 'SM PKG')
    AND l_quantity BETWEEN 1 AND 11 AND p_size BETWEEN 1 AND 5
  OR p_brand = 'Brand#23' AND p_container IN ('MED BAG', 'MED BOX', 'MED PKG', 'MED PACK')
    AND l_quantity BETWEEN 10 AND 20 AND p_size BETWEEN 1 AND 10
  OR p_brand = 'Brand#34' AND p_container IN ('LG CASE', 'LG BOX', 'LG PACK', 'LG PKG')
    AND l_quantity BETWEEN 20 AND 30 AND p_size BETWEEN 1 AND 15
);

-- 20
SELECT s_name, s_address FROM supplier JOIN nation ON s_nationkey = n_nationkey
WHERE n_name = 'CANADA' AND s_suppkey IN (
  SELECT ps_suppkey FROM partsupp JOIN part ON ps_partkey = p_partkey
  WHERE p_name LIKE 'forest%' AND ps_availqty > (
    SELECT 0.5 * sum(l_quantity) FROM lineitem WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey AND year(l_shipdate) = 1994
  )
) ORDER BY 1;

-- 21
SELECT s_name, count(*)
FROM supplier JOIN lineitem mine ON s_suppkey = mine.l_suppkey JOIN orders ON o_orderkey = mine.l_orderkey
  JOIN nation ON s_nationkey = n_nationkey
  SEMI JOIN lineitem other ON other.l_orderkey = mine.l_orderkey AND other.l_suppkey <> mine.l_suppkey
  ANTI JOIN lineitem late ON late.l_orderkey = mine.l_orderkey AND late.l_suppkey <> mine.l_suppkey
    AND late.l_receiptdate > late.l_commitdate
WHERE o_orderstatus = 'F' AND mine.l_receiptdate > mine.l_commitdate AND n_name = 'SAUDI ARABIA'
GROUP BY ALL ORDER BY 2 DESC, 1 LIMIT 100;

-- 22
WITH chosen AS (
  SELECT *, c_phone[:2] AS code FROM customer WHERE code IN ('13', '31', '23', '29', '30', '18', '17')
)
SELECT code, count(*), sum(c_acctbal) FROM chosen ANTI JOIN orders ON o_custkey = c_custkey
WHERE c_acctbal > (SELECT avg(c_acctbal) FROM chosen WHERE c_acctbal > 0) GROUP BY ALL ORDER BY 1;

import { expect, test } from "vitest";
import { project } from "../../support/project.js";
import { fileTable, runSql } from "../../support/sql.js";

const ORDERS = fileTable(
  "orders",
  "id INT, buyer STRING, amount DECIMAL(10, 2), ts TIMESTAMP(3), WATERMARK FOR ts AS ts",
);

async function refusal(script) {
  project();
  const { status, stderr } = await runSql(ORDERS + script);
  expect(status, stderr).toBe(2);
  return stderr;
}

test("each mistake has its place, a code frame and a suggestion, and one build reports several", async () => {
  expect(await refusal("CREATE VIEW a AS SELECT buyr FROM orders;\nSELECT UPER(buyer)\nFROM orders;")).toBe(
    [
      'job.pipeline.sql:2:25: error: there is no column "buyr".',
      "  2 | CREATE VIEW a AS SELECT buyr FROM orders;",
      "    |                         ^^^^",
      '  Did you mean "buyer"?',
      "job.pipeline.sql:3:8: error: there is no function UPER.",
      "  3 | SELECT UPER(buyer)",
      "    |        ^^^^",
      '  Did you mean "UPPER"?',
      "",
    ].join("\n"),
  );
  expect((await refusal("SELECT FROM orders;\nSELECT 1 +;\n")).match(/:\d+:\d+: error/g)).toHaveLength(2);
});

test.each([
  ['SELECT "buyer" FROM orders', /backticks/],
  ["SELECT ‘a’", /word processor/],
  ["SELECT id::STRING FROM orders", /CAST/],
  ["SELECT TOP 3 * FROM orders", /LIMIT/],
  ["SELECT * FROM orders WHERE buyer ILIKE 'a%'", /ILIKE/],
  ["SELECT CAST(id AS TEXT) FROM orders", /another dialect.*\n.*\n.*\n.*STRING/],
  ["SELECT COLLECT_LIST(id) FROM orders", /ARRAY_AGG/],
  ["UPDATE orders SET id = 1", /UPDATE is not supported/],
  ["WITH RECURSIVE r AS (SELECT 1) SELECT * FROM r", /RECURSIVE.* not supported/],
  ["SELECT * FROM TO_CHANGELOG(input => TABLE orders)", /TO_CHANGELOG.* not supported/],
  ["SELECT PARSE_JSON(buyer) FROM orders", /PARSE_JSON is not supported/],
  ["CREATE FUNCTION f AS 'com.example.F' LANGUAGE JAVA; SELECT 1", /JAVA/],
  ["SET 'table.sql-dialect' = 'hive'; SELECT 1", /hive dialect is not supported/],
  ["SET 'table.exec.state.tll' = '1 h'; SELECT 1", /table\.exec\.state\.ttl/],
  ["SELECT buyer, COUNT(*) FROM orders", /"buyer".*GROUP BY|GROUP BY.*buyer/s],
  ["SELECT id FROM orders a, orders b", /"id"/],
  ["SELECT * FROM order", /`order`/],
  ["SELECT * FROM ordrs", /Did you mean "orders"/],
  ["SELECT * FROM orders ORDER BY amount", /batch|LIMIT/i],
  ["INSERT INTO orders SELECT id FROM orders", /1 columns, and orders takes 4/],
  [
    "INSERT INTO orders SELECT MAX(id), buyer, SUM(amount), MAX(ts) FROM orders GROUP BY buyer",
    /only appends/,
  ],
  ["INSERT INTO orders SELECT * FROM orders ON CONFLICT DO NOTHING", /written by its primary key/],
  [
    "SET 'millrace.flink-version' = '2.2'; SELECT INET_ATON(buyer) FROM orders",
    /Flink 2\.2 has no INET_ATON/,
  ],
  [`${fileTable("sets", "b BITMAP")} INSERT INTO sets SELECT BITMAP_BUILD(ARRAY[id]) FROM orders`, /BITMAP/],
  [
    `SET table.exec.sink.require-on-conflict=true; CREATE TABLE last (id INT, PRIMARY KEY (id) NOT ENFORCED) WITH ('connector'='print');
    INSERT INTO last SELECT MAX(id) FROM orders GROUP BY buyer`,
    /End the INSERT with ON CONFLICT/,
  ],
  ["SELECT 'a", /never closed/],
  ["", /no INSERT/],
])("%s is refused by name", async (script, message) => {
  expect(await refusal(script)).toMatch(message);
});

test.each([
  ["brackets", `SELECT ${"(".repeat(100_000)}1`],
  ["signs", `SELECT ${"- ".repeat(100_000)}1`],
  ["a long sum", `SELECT ${"id + ".repeat(100_000)}1 FROM orders`],
  ["subqueries", `${"SELECT * FROM (".repeat(10_000)}orders`],
  ["unions", `${"SELECT id FROM orders UNION ".repeat(20_000)}SELECT 1`],
  ["types", `SELECT CAST(NULL AS ${"ARRAY<".repeat(100_000)}INT`],
  ["a cube", `SELECT 1 FROM orders GROUP BY CUBE (${Array.from({ length: 40 }, (_, n) => `id + ${n}`)})`],
  ["a long script", `SELECT 1 ${" ".repeat(4_000_000)}`],
])("%s past the limit are refused", async (_, script) => {
  expect(await refusal(script)).toMatch(/limit/);
});

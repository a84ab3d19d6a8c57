import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { IMPORTS, pipeline, project } from "../../support/project.js";
import { fileTable, jsonLines } from "../../support/sql.js";

const ORDERS = fileTable("orders", "id INT, buyer STRING, note STRING");
const DATA = {
  orders: jsonLines(
    { id: 1, buyer: "ann", note: "a b" },
    { id: 2, buyer: "ann", note: "c" },
    { id: 3, buyer: null, note: "" },
  ),
};

async function converted(script, files = {}) {
  project({ ...DATA, ...files, "shop.sql": script });
  const before = await pipeline("run", "shop.sql");
  expect((await pipeline("convert", "shop.sql")).stderr).toBe("Wrote shop.pipeline.ts\n");
  expect(await pipeline("run", "shop.pipeline.ts")).toMatchObject({ status: 0, stdout: before.stdout });
  return readFileSync("shop.pipeline.ts", "utf8");
}

test("a view is a constant, and only the step that needs SQL keeps it", async () => {
  const text = await converted(`${ORDERS}
    CREATE VIEW known_orders AS SELECT buyer, LPAD(buyer, id, '.') AS turn FROM orders WHERE buyer IS NOT NULL;
    SELECT buyer, COUNT(turn) AS turns FROM known_orders GROUP BY buyer`);
  expect(text).toContain('orders.whereNotNull("buyer")');
  expect(text).toMatch(/const knownOrders = sql\(.*\n *SELECT buyer, LPAD\(buyer, id, '\.'\) AS turn\n/);
  expect(text).toMatch(
    /knownOrders\s*\.groupBy\("buyer"\)\s*\.aggregate\(\(r\) => \(\{ turns: count\(r.turn\) \}\)\)/,
  );
});

test("a step that TypeScript refuses is written again in SQL", async () => {
  expect(await converted(`${ORDERS} SELECT id FROM orders WHERE buyer = 'ann' AND buyer <> 'bob'`)).toMatch(
    /WHERE .*<> 'bob'/,
  );
  expect(readdirSync(".").sort()).toEqual(["orders", "shop.pipeline.ts", "shop.sql"]);
});

test("names and text stay what they are, and functions are imported", async () => {
  const functions = `${IMPORTS}
    export const loud = udf("loud", { args: [t.string()], returns: t.string() }, (text) => text.toUpperCase());
    export const words = tableUdf("words", { args: [t.string().nullable()], returns: { word: t.string() } }, (text) => text!.split(" ").map((word) => ({ word })));`;
  const text = await converted(
    `${ORDERS} CREATE FUNCTION loud AS './lib/text.ts' LANGUAGE JAVASCRIPT; CREATE FUNCTION words AS './lib/text.ts' LANGUAGE JAVASCRIPT;
    CREATE VIEW \`class\` AS SELECT loud(buyer) || '\${process.exit(1)}\`\\' AS \`a"b\`, word AS __proto__ FROM orders, LATERAL TABLE(words(note));
    SELECT LPAD(\`a"b\`, 40, '\${0}\`'), __proto__ FROM \`class\``,
    { "lib/text.ts": functions },
  );
  expect(text).toContain('import { loud } from "./lib/text.js";');
});

test("secrets stay out of the file, and a service's safe defaults are spelt out", async () => {
  project({
    "feed.sql": `${ORDERS} CREATE TABLE feed (id INT) WITH ('connector'='kafka', 'topic'='ids', 'format'='json',
      'properties.bootstrap.servers'='\${env:HOST}:9092', 'properties.ssl.key.password'='\${secret:KEY}');
      INSERT INTO feed SELECT id FROM orders`,
  });
  expect((await pipeline("convert", "feed.sql", "--out", "jobs/feed.ts")).status).toBe(0);
  const text = readFileSync("jobs/feed.ts", "utf8");
  for (const part of [
    `\`\${env("HOST")}:9092\``,
    'secret("KEY")',
    '"sink.delivery-guarantee": "exactly-once"',
  ])
    expect(text).toContain(part);
});

test("it replaces no file unasked, and names what it cannot convert", async () => {
  project({ "a.sql": "SELECT 1", "a.pipeline.ts": "mine", "b.sql": "\nSELECT BITMAP_BUILD(ARRAY[1])" });
  expect(await pipeline("convert", "a.sql")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--force"),
  });
  expect(readFileSync("a.pipeline.ts", "utf8")).toBe("mine");
  expect((await pipeline("convert", "b.sql")).stderr).toMatch(
    /^b.sql:2:1: error: the type BITMAP cannot be converted/,
  );
  expect(existsSync("b.pipeline.ts")).toBe(false);
});

// `pull`, and Hive's metastore as a catalog.
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
// It keeps the working directory that it is loaded in, which must outlast the tests.
import "esbuild";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { python } from "../../tools/python.js";
import { HiveService } from "../../tools/services/hive.js";
import { job, printed } from "../support/jobs.js";
import { IMPORTS, pipeline, project, ROOT, write } from "../support/project.js";
import { useServices } from "./services.js";

const used = useServices();
const folder = mkdtempSync(join(tmpdir(), "millrace-hive-"));
const hive = new HiveService(join(folder, "metastore"));
const HIVE = "org.apache.hadoop.hive";
const FORMATS = {
  parquet: `${HIVE}.ql.io.parquet.MapredParquetInputFormat|${HIVE}.ql.io.parquet.serde.ParquetHiveSerDe`,
  text: `org.apache.hadoop.mapred.TextInputFormat|${HIVE}.serde2.lazy.LazySimpleSerDe`,
  avro: `${HIVE}.ql.io.avro.AvroContainerInputFormat|${HIVE}.serde2.avro.AvroSerDe`,
  orc: `${HIVE}.ql.io.orc.OrcInputFormat|${HIVE}.ql.io.orc.OrcSerde`,
};
const hiveTable = (database, name, format, columns, keys = "", parameters = "") =>
  `table|${database}|${name}|${join(folder, name)}|${FORMATS[format]}|${columns}|${keys}|${parameters}`;

beforeAll(async () => {
  await hive.start();
  for (const own of ["orders/day=1", "orders/day=9", "elsewhere"])
    mkdirSync(join(folder, own), { recursive: true });
  python(`
import decimal, pyarrow as pa, pyarrow.parquet as pq
for place, id in [("orders/day=1", 1), ("elsewhere", 2), ("orders/day=9", 9)]:
    pq.write_table(pa.table({"id": [id], "net": pa.array([decimal.Decimal("1.50") * id], pa.decimal128(10, 2)), "tags": [[{"k": "a"}]]}), f"${folder}/{place}/000000_0")`);
  write(join(folder, "people/000000_0"), '1\x01say "ann"\x01a\x02b\n2\x01\\N\x01\\N\n');
  await hive.ask(
    "database|sales",
    hiveTable(
      "sales",
      "orders",
      "parquet",
      "id bigint the order's */ number;net decimal(10,2);tags array<struct<k:string>>",
      "day int",
      "comment=What was sold",
    ),
    `partition|sales|orders|1|${folder}/orders/day=1|numRows=1000;COLUMN_STATS_ACCURATE={"BASIC_STATS":"true"}`,
    `partition|sales|orders|2|${folder}/elsewhere|numRows=3000`,
    `partition|sales|orders|3|${folder}/broken|`,
    hiveTable("default", "people", "text", "id bigint;name string;likes array<string>"),
    hiveTable("default", "notes", "avro", "id bigint"),
    hiveTable("sales", "old", "orc", "id int"),
    hiveTable("sales", "acid", "orc", "id int", "", "transactional=true"),
  );
  write(join(folder, "broken/000000_0"), "This is no Parquet.");
  process.env.HIVE_METASTORE = hive.url;
}, 300_000);
beforeEach(() => {
  project();
  mkdirSync("node_modules");
  symlinkSync(ROOT, "node_modules/millrace");
});
afterAll(async () => {
  await hive.stop();
  rmSync(folder, { recursive: true });
});

async function succeeds(...args) {
  const result = await pipeline(...args);
  expect(result.status, result.stderr).toBe(0);
  return result;
}
const BATCH = "SET 'execution.runtime-mode' = 'batch';";
const sql = (text, ...flags) => pipeline("sql", "-e", `${BATCH} ${text}`, ...flags);
async function rowsOf(text) {
  const { status, stderr, lines } = await sql(text, "--catalog", hive.url);
  expect(status, stderr).toBe(0);
  return lines.sort();
}
async function runPulled(names, sinks, ...flags) {
  write("job.pipeline.ts", `${IMPORTS} import { ${names} } from "./tables.js"; ${job(sinks)}`);
  return (await succeeds("run", "job.pipeline.ts", ...flags)).lines.sort();
}

test("SQL lists and describes Hive's tables, and reads only the registered partitions that it needs", async () => {
  expect(await rowsOf("SHOW TABLES FROM sales")).toEqual(expect.arrayContaining(["acid", "old", "orders"]));
  expect((await succeeds("tables", "sales.orders", "--catalog", hive.url)).stdout).toContain(
    "partitioned by day",
  );
  expect((await rowsOf("DESCRIBE sales.orders")).join()).toContain("DECIMAL(10, 2)");
  expect(await rowsOf("SELECT id, net, tags[1].k, `day` FROM sales.orders WHERE `day` <> 3")).toEqual([
    "+I[1, 1.50, a, 1]",
    "+I[2, 3.00, a, 2]",
  ]);
  expect((await sql("SELECT id FROM sales.orders", "--catalog", hive.url)).stderr).toContain(
    "broken/000000_0",
  );
  expect(await rowsOf("SELECT * FROM people")).toEqual(['+I[1, say "ann", [a, b]]', "+I[2, null, null]"]);
  expect(await rowsOf("INSERT INTO notes SELECT id FROM people; SELECT SUM(id) FROM notes")).toEqual([
    "+I[3]",
  ]);
});

test("CREATE CATALOG reads hive-site.xml, joins across catalogs, and refuses by name what it cannot do", async () => {
  const site = (more) =>
    `<configuration><property><name>hive.metastore.uris</name>\n<value>${hive.url}</value></property>${more}</configuration>`;
  write("conf/hive-site.xml", site(""));
  write("names.csv", "1,one\n");
  const start = `CREATE CATALOG lake WITH ('type' = 'hive', 'hive-conf-dir' = '${process.cwd()}/conf');
    CREATE TABLE names (id BIGINT, name STRING) WITH ('connector' = 'filesystem', 'path' = 'names.csv', 'format' = 'csv');`;
  const joined = "SELECT name, net FROM lake.sales.orders o JOIN names USING (id) WHERE `day` = 1";
  expect((await sql(`${start} ${joined}`)).lines).toEqual(["+I[one, 1.50]"]);
  const { stdout } = await sql(
    `${start} COMPILE PLAN '${process.cwd()}/plan.json' FOR INSERT INTO names SELECT id, name FROM lake.\`default\`.people`,
  );
  expect(readFileSync("plan.json", "utf8").match(/(?<="connector" ?: ?")\w+/g), stdout).toEqual([
    "filesystem",
    "filesystem",
  ]);
  for (const [statement, words] of [
    ["SELECT * FROM lake.sales.`old`", "ORC is not supported"],
    ["SELECT * FROM lake.sales.acid", "a transactional table is not supported"],
    ["CREATE TABLE lake.sales.more (id INT)", "changing a Hive catalog is not supported"],
  ])
    expect((await sql(`${start} ${statement}`)).stderr).toContain(words);
  write(
    "conf/hive-site.xml",
    site("<property><name>hive.metastore.sasl.enabled</name><value>true</value></property>"),
  );
  expect((await sql(start)).stderr).toContain("Kerberos is not supported");
});

test("a pulled Hive table is read and extended from TypeScript, and Hive's client sees the new partition", async () => {
  expect((await succeeds("pull", hive.url)).stderr).toContain("sales.old is left out");
  expect(readFileSync("tables.ts", "utf8")).toMatch(
    /the order's \* \/ number.*comment: "What was sold".*statistics: \{ rows: 6000 \}/s,
  );
  const some = (days) => printed(`salesOrders.where((o) => ${days}).select("id", "day")`);
  expect(await runPulled("salesOrders", some("o.day === 2"), "--catalog", hive.url)).toEqual(["+I[2, 2]"]);
  const copies = (day) =>
    `salesOrders.where((o) => o.day === 2).extend(() => ({ day: ${day} })).insertInto(salesOrders, { mode: "append" })`;
  await runPulled("salesOrders", `${copies(1)}, ${copies(4)}`);
  expect(await hive.ask("list|sales|orders")).toEqual([
    `[1] file:${folder}/orders/day=1 false`,
    `[2] file:${folder}/elsewhere false`,
    `[3] file:${folder}/broken false`,
    `[4] file:${folder}/orders/day=4 false`,
  ]);
  expect(await runPulled("salesOrders", some("o.day !== 3"))).toEqual([
    "+I[1, 1]",
    "+I[2, 1]",
    "+I[2, 2]",
    "+I[2, 4]",
  ]);
  await expect(runPulled("salesOrders", copies(2))).rejects.toThrow(
    `Hive looks for rows of orders in file:${folder}/elsewhere`,
  );
  await succeeds("pull", hive.url, "--check");
});

test("tables from PostgreSQL run with no edit, and --check finds drift", async () => {
  await used.sql(`CREATE TYPE plan AS ENUM ('free', 'pro'); CREATE DOMAIN money2 AS numeric(8, 2) NOT NULL; CREATE SCHEMA crm;
    CREATE TABLE crm.accounts (region int2, id uuid, plan plan NOT NULL, due money2, tags varchar(5)[], extra jsonb, "Seen At" timestamptz(3), ratio numeric, PRIMARY KEY (id, region));
    COMMENT ON COLUMN crm.accounts.due IS 'In euros'; CREATE TABLE other (n int);
    INSERT INTO crm.accounts VALUES (1, '00000000-0000-0000-0000-000000000001', 'pro', 2.5, '{a,NULL}', '{"a": 1}', '2030-01-01 00:00Z', 0.5)`);
  const address = process.env.PG_URL.replace("jdbc:", "");
  await succeeds("pull", address, "crm");
  const text = readFileSync("tables.ts", "utf8");
  expect(text).toContain('plan: t.enum(["free", "pro"]),\n    /** In euros */\n    due: t.decimal(8, 2),');
  expect(text).toContain('primaryKey: ["id", "region"]');
  expect(text).not.toMatch(/127\.0\.0\.1|local-only|other/);
  expect(await runPulled("crmAccounts", printed('crmAccounts.drop("id")'))).toEqual([
    '+I[1, pro, 2.50, [a, null], {"a": 1}, 2030-01-01T00:00:00Z, 0.500000000000000000]',
  ]);
  write("tables.ts", text.replaceAll('"', "'").replaceAll("  ", "\t"));
  await succeeds("pull", address, "crm", "--check");
  await used.sql("ALTER TYPE plan ADD VALUE 'team'");
  expect(await pipeline("pull", address, "crm", "--check")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("crmAccounts has changed"),
  });
  write("tables.ts", "export const mine = 1;");
  expect((await pipeline("pull", address)).stderr).toContain("was not written by pull");
});

test("a topic from a schema registry runs with no edit", async () => {
  const fields = [
    { name: "id", type: "int", doc: "Counts up" },
    { name: "plan", type: ["null", { type: "enum", name: "Plan", symbols: ["free", "pro"] }] },
  ];
  const schema = JSON.stringify({ type: "record", name: "Signup", fields });
  const answers = {
    "/subjects": ["web.signups-value", "web.signups-key", "other-value"],
    "/subjects/other-value/versions/latest": { schema: "", schemaType: "PROTOBUF" },
  };
  const server = createServer(({ url }, response) =>
    response.end(JSON.stringify(answers[url] ?? { schema })),
  ).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  process.env.REGISTRY = `http://127.0.0.1:${server.address().port}`;
  await used.topics.create(1, "web.signups");
  await used.topics.send("web.signups", [{ value: Buffer.from([0, 0, 0, 0, 1, 14, 2, 2]) }]);
  expect((await succeeds("pull", process.env.REGISTRY)).stderr).toContain("in PROTOBUF is not supported");
  expect(readFileSync("tables.ts", "utf8")).toContain(
    '/** Counts up */\n    id: t.int(),\n    plan: t.enum(["free", "pro"]).nullable(),',
  );
  expect(await runPulled("webSignups", printed("webSignups"), "--once")).toEqual(["+I[7, pro]"]);
});

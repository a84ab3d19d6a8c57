// PostgreSQL's defaults, and what happens when it or the way to it fails.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { query } from "../../tools/services/clients.js";
import { job, linesOf, printed, runSource } from "../support/jobs.js";
import { buildSource, committedLines, launchPipeline, pipeline, until, write } from "../support/project.js";
import { seededRandom } from "../support/sampling.js";
import { serveJob } from "../support/served.js";
import { DATABASE, inDatabase, newestCheckpoint, useDatabase } from "./services.js";

const { sql, pooled, proxied } = useDatabase();
const CHECKPOINTS = { "execution.checkpointing.interval": "30 ms", "execution.checkpointing.dir": "state" };
const into = (table: string, more = "") => `{ ${more} connector: jdbc({ ${DATABASE}, table: "${table}" }) }`;
const files = (columns: string, more = "") =>
  `const rows = table("rows", { columns: { ${columns} }, connector: filesystem({ path: "in", format: csv(), ${more} }) });`;
const lookUp = (type: string) =>
  job(
    printed(
      'rows.lookupJoin(found, { type: "left", on: (r, f) => r.k === f.k, select: (r, f) => ({ n: f?.n }) })'.replace(
        /\.k\b/g,
        type.includes("time") ? ".k.getTime()" : ".k",
      ),
    ),
    files(`k: ${type}`) + inDatabase("found", `k: ${type}, n: t.int()`),
  );

async function killTimes(count: number) {
  const random = seededRandom();
  for (let kill = 0; kill < count; kill++) {
    const before = newestCheckpoint();
    const { child, exited } = launchPipeline(["run", "plans/job"]);
    await until(() => newestCheckpoint() > before || child.exitCode !== null);
    if (kill % 2 === 1) await sleep(random() * 100);
    child.kill("SIGKILL");
    expect(await exited).toMatchObject({ signal: "SIGKILL" });
  }
  expect(await launchPipeline(["run", "plans/job"]).exited).toMatchObject({ status: 0 });
}

test("an account that may only insert appends each row once through kills", async () => {
  await sql(`CREATE TABLE numbers (n bigint); DROP ROLE IF EXISTS writer; CREATE ROLE writer LOGIN PASSWORD '${process.env.PG_PASSWORD}';
    GRANT USAGE ON SCHEMA public TO writer; GRANT INSERT ON numbers TO writer`);
  process.env.PG_USER = "writer";
  for (let file = 0; file < 100; file++)
    write(`in/${file}.csv`, Array.from({ length: 4000 }, (_, n) => `${4000 * file + n}\n`).join(""));
  const paced =
    'const paced = udf("paced", { args: [t.int()], returns: t.int() }, (n) => { for (const end = performance.now() + 0.008; performance.now() < end; ); return n; });';
  const sink = `rows.select((r) => ({ n: paced(r.n) })).sink("numbers", ${into("numbers")})`;
  await buildSource(job(sink, files("n: t.int()") + paced, CHECKPOINTS));
  await killTimes(6);
  expect(await sql("SELECT count(*), count(DISTINCT n) FROM numbers")).toEqual([["400000", "400000"]]);
});

test("a row that the table refuses fails before a checkpoint has it, so the job can be mended", async () => {
  await sql("CREATE TABLE numbers (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)");
  write("in/1.csv", "1\n2\n2\n");
  const source = (rows: string) =>
    job(`${rows}.sink("numbers", ${into("numbers")})`, files("n: t.int()"), CHECKPOINTS);
  expect((await runSource(source("rows"))).stderr).toContain("duplicate key");
  await linesOf(source("rows.where((r) => r.n < 2)"));
  expect(await sql("SELECT * FROM numbers")).toEqual([["1"]]);
});

test("rows that a killed job left uncommitted are written by an edited one", async () => {
  await sql("CREATE TABLE numbers (n int, twice int)");
  const proxy = await proxied();
  write("in/1.csv", "1\n");
  const source = (rows: string) =>
    job(
      `${rows}.sink("numbers", ${into("numbers")})`,
      files("n: t.int()", 'monitorInterval: "20 ms"'),
      CHECKPOINTS,
    );
  await buildSource(source("rows"));
  const before: Buffer[] = [];
  // The commit before it is that of the connection which makes the id durable.
  proxy.freezesAt = (piece) =>
    before.push(piece) > 0 &&
    piece.includes("Q\0\0\0\x0bCOMMIT") &&
    before.filter((own) => own.includes("Q\0\0\0\x0bCOMMIT")).length === 3;
  const { child, exited } = launchPipeline(["run", "plans/job"]);
  await until(() => !proxy.freezesAt);
  child.kill("SIGKILL");
  await exited;
  proxy.cut();
  expect([newestCheckpoint() > 0, await sql("SELECT * FROM numbers")]).toEqual([true, []]);
  write("in/2.csv", "2\n");
  await linesOf(source("rows.extend((r) => ({ twice: 2 * r.n }))"), "--once");
  expect(await sql("SELECT * FROM numbers")).toEqual([
    ["1", null],
    ["2", "4"],
  ]);
});

test.each([1, 3])(
  "behind a pooler with %i sessions, each sink has its own schema, and leaves no setting",
  async (sessions) => {
    await sql(`DROP SCHEMA IF EXISTS a, b CASCADE; CREATE SCHEMA a; CREATE SCHEMA b;
    CREATE TABLE a.log (n int); CREATE TABLE b.log (n int); CREATE TABLE a.last (n int PRIMARY KEY); CREATE TABLE b.last (n int PRIMARY KEY)`);
    const pooler = await pooled(sessions);
    write("in/1.csv", "1\n");
    const sinks = ["a", "b"].flatMap((schema) =>
      [into("log"), into("last", 'primaryKey: ["n"],')].map(
        (options, index) =>
          `rows.sink("${schema}${index}", ${options.replace('env("PG_URL")', `"${pooler.url}?currentSchema=${schema}"`)})`,
      ),
    );
    await linesOf(job(sinks.join(), files("n: t.int()")));
    for (const table of ["a.log", "b.log", "a.last", "b.last"])
      expect(await sql(`TABLE ${table}`)).toEqual([["1"]]);
    const settings = "SELECT current_setting('search_path'), current_setting('extra_float_digits')";
    expect(await query(pooler, settings)).toEqual([['"$user", public', "1"]]);
  },
);

test("no cast cuts a value off, in a write or a lookup", async () => {
  await sql(`CREATE DOMAIN short AS varchar(5); CREATE DOMAIN code AS short;
    CREATE TABLE found (k code PRIMARY KEY, n int); INSERT INTO found VALUES ('ABCDE', 1);
    CREATE TABLE days (k date); CREATE TABLE lists (k code[])`);
  const failureOf = async (value: string, table: string, more = "") => {
    const rows = `values({ n: t.int() }, [{ n: 1 }]).select(() => ({ k: ${value} }))`;
    return (await runSource(job(`${rows}.sink("out", ${into(table, more)})`))).stderr;
  };
  expect(await failureOf('"ABCDE-other"', "found", 'primaryKey: ["k"],')).toContain("value too long");
  expect(await failureOf('["ABCDE-other"]', "lists")).toContain("value too long");
  expect(await failureOf('"2030-01-01 12:00:00"', "days")).toContain("does not fit the date column");
  write("in/1.csv", "ABCDE-other\nABCDE\n");
  expect(await linesOf(lookUp("t.string()"))).toEqual(["+I[null]", "+I[1]"]);
});

test.each([
  ["mood", "t.string()", "glad", ["unknown", "", "a\0b"]],
  ["text", "t.string()", "a", ["other", "a\0"]],
  ["inet", "t.string()", "10.0.0.1", ["nowhere", "10.0.0.1/32"]],
  ["int", "t.string()", "7", ["99999999999", "07", "x"]],
  ["name", "t.string()", "n".repeat(63), ["n".repeat(64)]],
  ["json", "t.string()", "[1]", ["[", "[1 ]"]],
  ["smallint", "t.bigint()", "7", ["99999999999"]],
  ["date", "t.timestamp(3)", "2030-01-01 00:00:00", ["2030-01-01 12:00:00"]],
])("a key that a %s cannot hold finds no row", async (stored, declared, key, others) => {
  await sql(
    `CREATE TYPE mood AS ENUM ('glad'); CREATE TABLE found (k ${stored}, n int); INSERT INTO found VALUES ('${key}', 1)`,
  );
  write("in/1.csv", [...others, key].map((text) => `"${text}"\n`).join(""));
  expect(await linesOf(lookUp(declared))).toEqual([...others.map(() => "+I[null]"), "+I[1]"]);
});

test.each(["uuid", "citext"])("of two keys that a %s finds equal, the later wins", async (type) => {
  await sql(`CREATE EXTENSION citext; CREATE TABLE last (k ${type} PRIMARY KEY, n int)`);
  const key = "abcdef00-0000-0000-0000-000000000000";
  write("in/1.csv", `${key},1\n${key.toUpperCase()},2\n${key.replace("a", "b")},3\n${key},4\n`);
  await linesOf(
    job(`rows.sink("last", ${into("last", 'primaryKey: ["k"],')})`, files("k: t.string(), n: t.int()")),
  );
  expect(await sql("SELECT n FROM last ORDER BY n")).toEqual([["3"], ["4"]]);
});

test("a retraction takes back the row that a lookup gave, across a restart", async () => {
  await sql("CREATE TABLE found (k text, n int); INSERT INTO found VALUES ('a', 1)");
  const counts = `rows.groupBy("k").aggregate(() => ({ count: count() }))
    .lookupJoin(found, { on: (r, f) => r.k === f.k, select: (r, f) => ({ count: r.count, n: f.n }) })`;
  const declarations =
    files("k: t.string()", 'monitorInterval: "20 ms"') + inDatabase("found", "k: t.string(), n: t.int()");
  await buildSource(job(printed(counts), declarations, { "execution.checkpointing.dir": "state" }));
  const changes = ["SELECT", "UPDATE found SET n = 2", "DELETE FROM found"];
  const expected = ["+I[1, 1]\n", "-U[1, 1]\n+U[2, 2]\n", "-U[2, 2]\n"];
  for (const [index, change] of changes.entries()) {
    await sql(change);
    write(`in/${index}.csv`, "a\n");
    const { child, output, exited } = launchPipeline(["run", "plans/job"]);
    await until(() => output.stdout);
    child.kill();
    expect((await exited).stdout).toBe(expected[index]);
  }
});

test("a frozen database is named, shows in the health, and does not keep the job from stopping", async () => {
  await sql("CREATE TABLE last (n int PRIMARY KEY)");
  const proxy = await proxied();
  write("in/1.csv", "1\n");
  const sink = `rows.sink("last", ${into("last", 'primaryKey: ["n"],')})`;
  await buildSource(job(sink, files("n: t.int()", 'monitorInterval: "20 ms"'), CHECKPOINTS));
  const { url, child, output, exited } = await serveJob(1);
  proxy.freeze();
  write("in/2.csv", "2\n");
  await until(() => output.stderr.includes("still waiting to write to table last"));
  expect((await fetch(`${url}/health`)).status).toBe(503);
  child.kill();
  expect(await exited).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("was stopped while it waited"),
  });

  proxy.cut();
  process.env.PG_URL += "&socketTimeout=1";
  const again = launchPipeline(["run", "plans/job"]);
  await expect.poll(() => sql("TABLE last"), { timeout: 20_000 }).toHaveLength(2);
  // This connection never thaws, and a new one takes its place.
  proxy.freezesAt = (piece) => piece.includes("INSERT");
  write("in/3.csv", "3\n");
  await until(() => !proxy.freezesAt);
  proxy.letNewOnesThrough();
  await expect.poll(() => sql("TABLE last"), { timeout: 20_000 }).toHaveLength(3);
  expect(again.child.exitCode).toBeNull();
});

test("a scan with a key is checkpointed and stopped midway, and goes on", async () => {
  await sql(`CREATE TABLE numbers (part text, n int, other int, PRIMARY KEY (part, other));
    INSERT INTO numbers SELECT 'p' || n % 7, n, -n FROM generate_series(1, 3000) n`);
  const paced =
    'const paced = asyncUdf("paced", { args: [t.int()], returns: t.int(), capacity: 2 }, (n) => new Promise((done) => setTimeout(done, 1, n)));';
  const copy =
    'numbers.select((r) => ({ n: paced(r.n) })).sink("copy", { connector: filesystem({ path: "out", format: csv() }) })';
  await buildSource(job(copy, inDatabase("numbers", "n: t.int()") + paced, CHECKPOINTS));
  const { child, exited } = launchPipeline(["run", "plans/job"]);
  await until(() => newestCheckpoint() > 3);
  child.kill();
  expect(await exited).toMatchObject({ status: 0 });
  expect(committedLines("out").length).toBeLessThan(3000);
  await killTimes(2);
  expect(committedLines("out")).toEqual(Array.from({ length: 3000 }, (_, n) => String(n + 1)).sort());
  expect((await pipeline("run", "plans/job")).stderr).toContain("finished");
});

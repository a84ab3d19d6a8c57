import { expect, test } from "vitest";
import { job, linesOf, printed, runSource } from "../support/jobs.js";
import { buildSource, committedLines, launchPipeline, pipeline, until, write } from "../support/project.js";
import { DATABASE, inDatabase as declared, useDatabase } from "./services.js";

const { postgres, sql } = useDatabase();

test("names are quoted, and values stay values", async () => {
  const name = 'odd"; DROP TABLE x; --';
  await sql(`CREATE TABLE "odd""; DROP TABLE x; --" ("userName" text PRIMARY KEY, "a b" int, lowered int)`);
  const text = "'); DROP TABLE x; -- \\\\ {,} NULL";
  const rows = `values({ userName: t.string(), "a b": t.int(), Lowered: t.int() }, [{ userName: ${JSON.stringify(text)}, "a b": 1, Lowered: 2 }])`;
  await linesOf(
    job(
      `${rows}.sink("odd", { primaryKey: ["userName"], connector: jdbc({ ${DATABASE}, table: ${JSON.stringify(name)} }) })`,
    ),
  );
  const odd = declared("odd", 'userName: t.string(), "a b": t.int()', "", name);
  expect(
    await linesOf(job(printed(`odd.where((o) => o.userName === ${JSON.stringify(text)})`), odd)),
  ).toEqual([`+I[${text}, 1]`]);
});

test("types that Flink's driver lacks keep every digit", async () => {
  const columns =
    "id uuid, doc jsonb, at timestamptz, fine timestamp(6), tags text[], sizes numeric(20, 2)[], real float8";
  await sql(`CREATE TABLE a (${columns}); CREATE TABLE b (${columns});
    INSERT INTO a VALUES (gen_random_uuid(), '{"k": [1]}', '2030-01-01 12:00:00.123456+02', '1969-12-31 23:59:59.999999', ARRAY['a"b', NULL, 'NULL', 'c\\\\d,e'], '{123456789012345678.91}', 'NaN')`);
  const types = `id: t.string(), doc: t.string(), at: t.timestampLtz(6), fine: t.timestamp(6), tags: t.array(t.string().nullable()), sizes: t.array(t.decimal(20, 2)), real: t.double()`;
  await linesOf(job("a.insertInto(b)", declared("a", types) + declared("b", types)));
  expect(await sql("SELECT * FROM b")).toEqual(await sql("SELECT * FROM a"));
});

test("a scan asks only for the rows and columns that the job uses", async () => {
  await sql(
    "CREATE VIEW numbers AS SELECT n, 1 / (n - n) AS fails, CASE WHEN n > 8 THEN n::text ELSE 'bad' END AS digits FROM generate_series(1, 10) n",
  );
  const numbers = declared("numbers", "n: t.int(), fails: t.int(), digits: t.int()", "fetchSize: 1");
  expect(await linesOf(job(printed('numbers.where((r) => r.n > 8).select("digits")'), numbers))).toEqual([
    "+I[9]",
    "+I[10]",
  ]);
  expect((await pipeline("explain", "plans/job")).stdout).toMatch(/read n, digits\s+where \(n > 8\)/);
  const { stderr } = await runSource(job(printed('numbers.select("digits")'), numbers));
  expect(stderr).toContain('table numbers, row 1: column "digits": cannot read "bad" as INT.');
});

test("no checkpoint is taken in the middle of a scan with no key, so a kill repeats no row", async () => {
  await sql("CREATE VIEW slow AS SELECT n, pg_sleep(0.01)::text AS pause FROM generate_series(1, 150) n");
  const copy = 'slow.sink("copy", { connector: filesystem({ path: "out", format: csv() }) })';
  const config = { "execution.checkpointing.interval": "20 ms", "execution.checkpointing.dir": "state" };
  await buildSource(
    job(
      `${copy}, ${printed("slow")}`,
      declared("slow", "n: t.int(), pause: t.string()", "fetchSize: 5"),
      config,
    ),
  );
  const { child, output, exited } = launchPipeline(["run", "plans/job"]);
  await until(() => output.stdout.includes("+I[50,"));
  child.kill("SIGKILL");
  await exited;
  expect((await pipeline("run", "plans/job")).status).toBe(0);
  expect(committedLines("out")).toHaveLength(150);
});

const VISITS =
  'const visits = table("visits", { columns: { id: t.string() }, connector: filesystem({ path: "in", monitorInterval: "20 ms", format: csv() }) });';
const LOOKUP = printed(
  'visits.lookupJoin(people, { type: "left", on: (v, p) => v.id === p.id, select: (v, p) => ({ age: p?.age }) })',
);
const ANN = "00000000-0000-0000-0000-000000000001";

test.each([
  ["", "+I[31]"],
  ['cache: { expireAfterWrite: "1 h" }', "+I[30]"],
  ['cache: { expireAfterWrite: "1 ms" }', "+I[31]"],
])("a lookup with {%s} after a change and a restart of the database gives %s", async (cache, expected) => {
  await sql(`CREATE TABLE people (id uuid, age int); INSERT INTO people VALUES ('${ANN}', 30)`);
  write("in/1.csv", `${ANN}\nno-uuid\n`);
  await buildSource(job(LOOKUP, VISITS + declared("people", "id: t.string(), age: t.int()", cache)));
  const { output } = launchPipeline(["run", "plans/job"]);
  await until(() => output.stdout === "+I[30]\n+I[null]\n" || output.stderr);
  await sql("UPDATE people SET age = 31");
  await postgres.stop();
  await postgres.start();
  write("in/2.csv", `${ANN}\n`);
  await until(() => output.stdout.split("\n").length === 4 || output.stderr);
  expect(output).toEqual({ stdout: `+I[30]\n+I[null]\n${expected}\n`, stderr: "" });
});

test("the options of lookups act", async () => {
  await sql(`CREATE SEQUENCE queries;
    CREATE FUNCTION counted() RETURNS TABLE (id text, age int) AS $$ SELECT pg_sleep(0.1); SELECT 'a', nextval('queries')::int $$ LANGUAGE sql;
    CREATE VIEW people AS SELECT * FROM counted()`);
  write("in/1.csv", "a\nb\nc\nd\ne\na\n");
  const source = job(
    LOOKUP,
    VISITS.replace('monitorInterval: "20 ms", ', "") +
      declared("people", "id: t.string(), age: t.int()", "lookupMaxRetries: 0"),
  );
  expect(await linesOf(source, "-Dtable.exec.async-lookup.buffer-capacity=2")).toHaveLength(6);
  expect(await sql("SELECT last_value FROM queries")).toEqual([["3"]]);
  expect((await runSource(source, "-Dtable.exec.async-lookup.timeout=20 ms")).stderr).toContain(
    "cannot look rows up in table people: the database gave no answer in 20 ms",
  );
});

test("TLS, and what goes wrong", async () => {
  await sql("CREATE TABLE numbers (n int CHECK (n < 5))");
  const writing = (n: number, more = "", table = "numbers") =>
    runSource(
      job(
        `values({ n: t.int() }, [{ n: ${n} }]).sink("out", { ${more} connector: jdbc({ ${DATABASE}, table: "${table}" }) })`,
      ),
    );
  expect((await writing(9)).stderr).toMatch(
    /cannot write to table numbers: .* violates check constraint .* Failing row contains \(9\)/,
  );
  expect((await writing(1, 'primaryKey: ["n"],')).stderr).toContain(
    "Give the table in the database the same primary key.",
  );
  expect((await writing(1, "", "missing")).stderr).toContain('the database has no table "missing".');
  expect((await runSource(job(printed("numbers"), declared("numbers", "m: t.int()")))).stderr).toContain(
    'has no column "m"',
  );
  process.env.PG_URL = `${postgres.url}?sslmode=verify-full`;
  expect((await writing(1)).stderr).toContain("self-signed certificate");
  process.env.PG_URL += `&sslrootcert=${postgres.certificate}`;
  expect((await writing(1)).status).toBe(0);
  process.env.PG_PASSWORD = "a-wrong-one";
  const { status, stderr } = await writing(1);
  expect(stderr).toContain("password authentication failed");
  expect([status, stderr.includes("a-wrong-one")]).toEqual([1, false]);
});

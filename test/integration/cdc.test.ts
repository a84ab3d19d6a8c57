import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { launch } from "../../runtime/engine/launch.js";
import { start } from "../../runtime/index.js";
import { job } from "../support/jobs.js";
import { buildSource, pipeline } from "../support/project.js";
import { DATABASE, useDatabase } from "./services.js";

const { sql } = useDatabase();
const CONFIG = {
  "execution.checkpointing.dir": "state",
  "execution.checkpointing.interval": "100 ms",
  "restart-strategy.type": "none",
};

const followed = (name, columns, more = "") =>
  `const ${name} = table("${name}", { columns: { id: t.int(), ${columns} }, primaryKey: ["id"], connector: postgresCdc({ ${DATABASE}, table: "${name}", ${more} }) });`;
const NOTES = followed("notes", "n: t.int(), body: t.string().nullable()", "fetchSize: 3");
const shown = (rows = "notes") => `${rows}.sink("shown", { primaryKey: ["id"], connector: view() })`;
const LARGE = "(SELECT string_agg(md5(g::text), '') FROM generate_series(1, 500) AS g)";

beforeEach(async () => {
  await sql("SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE NOT temporary");
  await sql("DROP PUBLICATION IF EXISTS millrace");
});

async function notesTable(more = "") {
  await sql(
    `CREATE TABLE notes (id int PRIMARY KEY, n int NOT NULL, body text) ${more}; CREATE PUBLICATION millrace FOR TABLE notes`,
  );
}

async function started(options = {}) {
  const running = await start("plans/job", options);
  running.done.catch(() => {});
  onTestFinished(() => running.stop().catch(() => {}));
  return running;
}

async function expectInStep(running, query = "SELECT id, n, body FROM notes") {
  const texts = (rows) => rows.map((row) => Object.values(row).map(String).join()).sort();
  const expected = texts(await sql(query));
  await vi.waitFor(async () => expect(texts(await running.view("shown").rows())).toEqual(expected), {
    timeout: 20_000,
  });
}

const slots = async () => (await sql("SELECT slot_name FROM pg_replication_slots")).flat();

test.each(["DEFAULT", "FULL"])(
  "with the replica identity %s, it follows large values, changed keys and TRUNCATE",
  async (identity) => {
    await notesTable();
    await sql(
      `ALTER TABLE notes REPLICA IDENTITY ${identity}; INSERT INTO notes SELECT g, g, ${LARGE} FROM generate_series(1, 10) AS g`,
    );
    await buildSource(job(shown(), NOTES, CONFIG));
    const running = await started();
    expect(await running.view("shown").rows()).toHaveLength(10);
    for (const change of [
      "UPDATE notes SET n = 0 WHERE id < 4",
      "UPDATE notes SET id = id + 100 WHERE id > 7",
      "DELETE FROM notes WHERE id = 2; INSERT INTO notes VALUES (2, 2, chr(65279) || 'marked')",
      "ALTER TABLE notes ADD COLUMN extra int DEFAULT 5; UPDATE notes SET body = NULL WHERE id = 5",
      "TRUNCATE notes; INSERT INTO notes VALUES (1, 1, '')",
    ]) {
      await sql(change);
      await expectInStep(running);
    }
  },
);

test("the snapshot and the log read every type as jdbc does", async () => {
  const columns = {
    flag: ["boolean", "t.boolean()", "true"],
    big: ["bigint", "t.bigint()", "9007199254740993"],
    x: ["float8", "t.double()", "0.1::float8 + 0.2"],
    price: ["numeric(20, 4)", "t.decimal(20, 4)", "-1234567890123456.789"],
    day: ["date", "t.date()", "'2030-01-31'"],
    clock: ["time", "t.time()", "'23:59:58'"],
    seen: ["timestamp", "t.timestamp(6)", "'2030-01-31 10:00:00.123456'"],
    instant: ["timestamptz", "t.timestampLtz(3)", "'2030-07-01 10:00+05:30'"],
    bytes: ["bytea", "t.bytes()", "'\\x00ff'"],
    doc: ["jsonb", "t.string()", `'{"a": [1]}'`],
    tags: ["text[]", "t.array(t.string().nullable())", `array['a b', 'c,"d\\', null, 'NULL', '', '{']`],
    counts: ["int[]", "t.array(t.int())", "'[0:1]={1,2}'"],
    none: ["int[]", "t.array(t.int())", "'{}'"],
  };
  const each = (part) =>
    Object.entries(columns)
      .map(([name, facts]) => part(name, ...facts))
      .join(", ");
  const insert = (id) =>
    sql(
      `INSERT INTO typed VALUES (${id}, ${each((_n, _s, _t, value) => value)}); INSERT INTO typed VALUES (${id + 1})`,
    );
  await sql(
    `CREATE TABLE typed (id int PRIMARY KEY, ${each((name, type) => `${name} ${type}`)}); CREATE PUBLICATION millrace FOR ALL TABLES`,
  );
  await sql("ALTER DATABASE postgres SET DateStyle = 'German'");
  onTestFinished(() => sql("ALTER DATABASE postgres RESET DateStyle"));
  const declared = followed(
    "typed",
    each((name, _sql, type) => `${name}: ${type}.nullable()`),
  );
  const printing = 'typed.sink("out", { connector: print() })';
  await buildSource(job(printing, declared, CONFIG));
  await buildSource(job(printing, declared.replace("postgresCdc(", "jdbc(")), "plans/scan");
  await insert(1);
  const first = await pipeline("run", "plans/job", "--once");
  await insert(3);
  const second = await pipeline("run", "plans/job", "--once");
  expect([...first.lines, ...second.lines], first.stderr + second.stderr).toEqual(
    (await pipeline("run", "plans/scan")).lines,
  );
  expect(second.lines).toHaveLength(2);
});

test("a partitioned table: rows that move, and partitions that are emptied, made, attached and dropped", async () => {
  await notesTable("PARTITION BY RANGE (id)");
  const partition = (name, from) =>
    `CREATE TABLE ${name} PARTITION OF notes FOR VALUES FROM (${from}) TO (${from + 10});`;
  await sql(
    `${partition("a", 0)} ${partition("b", 10)} INSERT INTO notes SELECT g, g, ${LARGE} FROM generate_series(5, 14) AS g`,
  );
  await buildSource(job(shown(), NOTES, CONFIG));
  const running = await started();
  for (const change of [
    "UPDATE notes SET id = 19 WHERE id = 5",
    "TRUNCATE a",
    `${partition("c", 20)} INSERT INTO notes VALUES (21, 1, 'new')`,
    "CREATE TABLE d (body text, n int NOT NULL, id int PRIMARY KEY); INSERT INTO d VALUES ('was there', 3, 33); ALTER TABLE notes ATTACH PARTITION d FOR VALUES FROM (30) TO (40); DROP TABLE b",
    "UPDATE notes SET n = n + 1",
  ]) {
    await sql(change);
    await expectInStep(running);
  }
});

test("a scan that is stopped goes on, while rows move behind it", async () => {
  await notesTable();
  await sql(`INSERT INTO notes SELECT g, g, ${LARGE} FROM generate_series(1, 30) AS g`);
  const { job: built } = await buildSource(job(shown(), NOTES, CONFIG));
  const { counters } = await (
    await launch(built, { host: { print() {}, note() {}, now: Date.now }, recordLimit: 9 })
  ).done;
  expect(counters.read).toBe(9);
  await sql(
    "UPDATE notes SET id = -id WHERE id IN (3, 20); UPDATE notes SET id = id * 100, n = 0 WHERE id IN (-20, 4, 25); UPDATE notes SET n = 7 WHERE id IN (5, 26); DELETE FROM notes WHERE id IN (6, 27)",
  );
  await expectInStep(await started());
});

test("the slot advances only with checkpoints, and also while the tables are quiet", async () => {
  await notesTable();
  await buildSource(job(shown(), NOTES, CONFIG));
  const isConfirmed = async (lsn) =>
    (
      await sql(`SELECT confirmed_flush_lsn >= '${lsn}' FROM pg_replication_slots WHERE NOT temporary`)
    )[0][0] === "t";
  const write = async (change) => (await sql(`${change}; COMMIT; SELECT pg_current_wal_lsn()`))[0][0];
  let running = await started({ config: { "execution.checkpointing.interval": "1 h" } });
  await expectInStep(running);
  const first = await write("INSERT INTO notes VALUES (1, 1, 'a')");
  await expectInStep(running);
  await sleep(1200);
  expect(await isConfirmed(first)).toBe(false);
  await running.stop();
  running = await started();
  const second = await write("CREATE TABLE other AS SELECT generate_series(1, 1000)");
  await vi.waitFor(async () => expect(await isConfirmed(second)).toBe(true), { timeout: 10_000 });
});

test("a lost slot is an error that --backfill mends, and --fresh leaves no second slot", async () => {
  await notesTable();
  await sql("INSERT INTO notes VALUES (1, 1, 'a'), (2, 2, 'b'), (3, 3, 'c')");
  await buildSource(job('notes.sink("out", { connector: print() })', NOTES, CONFIG));
  const once = (...flags) => pipeline("run", "plans/job", "--once", ...flags);
  expect((await once()).lines).toHaveLength(3);
  const [slot] = await slots();
  await vi.waitFor(() => sql(`SELECT pg_drop_replication_slot('${slot}')`));
  await sql("DELETE FROM notes WHERE id = 1; UPDATE notes SET n = 5 WHERE id = 2");
  expect(await once()).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/is gone, so changes have been missed.*--backfill/s),
  });
  expect((await once("--backfill")).lines).toEqual(["-U[2, 2, b]", "+U[2, 5, b]", "-D[1, 1, a]"]);
  expect((await once("--fresh")).lines).toHaveLength(2);
  await vi.waitFor(async () => expect(await slots()).toEqual([slot]));
});

test("a job with no checkpoint folder leaves no slot", async () => {
  await notesTable();
  await buildSource(job(shown(), NOTES));
  const running = await started();
  await sql("INSERT INTO notes VALUES (1, 1, 'a')");
  await expectInStep(running);
  await running.stop();
  await vi.waitFor(async () => expect(await slots()).toEqual([]));
});

test("an edit is backfilled from the copy, and a column that is declared later is read", async () => {
  await notesTable();
  await sql("INSERT INTO notes VALUES (1, 1, 'a'), (2, 2, 'b'), (3, 3, 'b')");
  const versions = [
    [shown('notes.select("id", "n")'), followed("notes", "n: t.int()"), "SELECT id, n FROM notes"],
    [
      shown('notes.where((r) => r.n > 1).select("id", "n")'),
      followed("notes", "n: t.int()"),
      "SELECT id, n FROM notes WHERE n > 1",
    ],
    [shown(), NOTES, undefined],
  ];
  for (const [sink, declared, query] of versions) {
    await buildSource(job(sink, declared, CONFIG));
    const running = await started({ backfill: true });
    await expectInStep(running, query);
    await sql("UPDATE notes SET n = n + 1 WHERE id > 1");
    await expectInStep(running, query);
    await running.stop();
  }
});

test.each([
  ["DROP COLUMN body", /column "body"/],
  ["ALTER COLUMN n TYPE bigint", /column "n" of notes has been .* another type/],
])("%s fails the job", async (change, message) => {
  await notesTable();
  await buildSource(job(shown(), NOTES, CONFIG));
  const running = await started();
  await expectInStep(running);
  await sql(`ALTER TABLE notes ${change}; INSERT INTO notes VALUES (1, 1)`);
  await expect(running.done).rejects.toThrow(message);
  await expect(started().then(({ done }) => done)).rejects.toThrow(message);
});

test("what the database lacks is said with the SQL that mends it", async () => {
  await sql(`DROP ROLE IF EXISTS reader; CREATE ROLE reader LOGIN PASSWORD 'reader-only'; GRANT USAGE ON SCHEMA public TO reader;
      CREATE TABLE notes (id int PRIMARY KEY, n int NOT NULL, body text); CREATE TABLE others (id int PRIMARY KEY);
      ALTER TABLE notes REPLICA IDENTITY NOTHING, ENABLE ROW LEVEL SECURITY`);
  Object.assign(process.env, { PG_USER: "reader", PG_PASSWORD: "reader-only" });
  await buildSource(
    job(
      [shown(), 'others.sink("none", { connector: blackhole() })'].join(),
      NOTES + followed("others", ""),
      CONFIG,
    ),
  );
  const mends = [];
  for (
    let run = await pipeline("run", "plans/job", "--once");
    run.status !== 0;
    run = await pipeline("run", "plans/job", "--once")
  ) {
    const [, mend] = /^error: .*\. Run: (.*;)$/m.exec(run.stderr) ?? [];
    expect(mends.length, run.stderr).toBeLessThan(10);
    expect(mend, run.stderr).toBeDefined();
    mends.push(mend.split(" ").slice(0, 2).join(" "));
    await sql(mend);
  }
  expect(new Set(mends)).toEqual(
    new Set(["ALTER ROLE", "GRANT SELECT", "CREATE PUBLICATION", "ALTER PUBLICATION", "ALTER TABLE"]),
  );
});

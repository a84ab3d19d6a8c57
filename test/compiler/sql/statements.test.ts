import { readFileSync, rmSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { compile } from "../../../compiler/index.js";
import { committedLines, IMPORTS, pipeline, project, write } from "../../support/project.js";
import { fileTable, jsonLines, rowsOfSql, runSql } from "../../support/sql.js";

const PEOPLE = { people: jsonLines({ id: 1, name: "ann" }, { id: 2, name: "bob" }) };
const people = fileTable("people", "id INT, name STRING");

test.each([
  [
    "a computed column",
    `${fileTable("people", "id INT, twice AS id * 2")} SELECT * FROM people`,
    ["[1, 2]", "[2, 4]"],
  ],
  [
    "LIKE",
    `${people} CREATE TABLE more (loud AS UPPER(name)) LIKE people; SELECT loud FROM more`,
    ["[ANN]", "[BOB]"],
  ],
  [
    "ALTER TABLE",
    `${fileTable("people", "id INT, old INT")} ALTER TABLE people ADD name STRING FIRST; ALTER TABLE people DROP old; ALTER TABLE people RENAME TO folk; SELECT * FROM folk`,
    ["[ann, 1]", "[bob, 2]"],
  ],
  [
    "ALTER VIEW",
    `${people} CREATE VIEW v AS SELECT id FROM people; ALTER VIEW v AS SELECT name FROM people; TABLE v`,
    ["[ann]", "[bob]"],
  ],
  [
    "databases",
    `CREATE DATABASE crm; USE crm; ${people} CREATE VIEW v AS SELECT id FROM people; USE default_database; SELECT * FROM crm.v`,
    ["[1]", "[2]"],
  ],
  ["a temporary view", `${people} CREATE TEMPORARY VIEW people AS SELECT 7; SELECT * FROM people`, ["[7]"]],
  [
    "DROP",
    `CREATE VIEW people AS SELECT 7; DROP VIEW people; DROP TABLE IF EXISTS people; ${people} SELECT id FROM people`,
    ["[1]", "[2]"],
  ],
  [
    "RESET",
    "SET 'table.local-time-zone' = 'Asia/Tokyo'; RESET 'table.local-time-zone'; SELECT CAST(TO_TIMESTAMP_LTZ(0, 0) AS STRING)",
    ["[1970-01-01 00:00:00.000]"],
  ],
  [
    "an OPTIONS hint",
    `${fileTable("nobody", "id INT")} SELECT * FROM nobody /*+ OPTIONS('path'='people') */`,
    ["[1]", "[2]"],
  ],
  [
    "DISTINCT over grouping sets",
    "SELECT DISTINCT k FROM (SELECT k, COUNT(*) FROM (VALUES (CAST(NULL AS INT)), (1)) AS t(k) GROUP BY ROLLUP (k))",
    ["[1]", "[null]"],
  ],
  [
    "a projection over EXCEPT ALL",
    `${people} SELECT id > 5 FROM (SELECT id FROM people EXCEPT ALL SELECT id + 1 FROM people)`,
    ["[false]"],
  ],
  [
    "NOT IN with a null",
    `${people} SELECT id FROM people WHERE id NOT IN (SELECT NULLIF(id, 2) FROM people)`,
    [],
  ],
  [
    "NOT IN with no rows",
    `${people} SELECT id FROM people WHERE NULLIF(id, 1) NOT IN (SELECT id FROM people WHERE id > 5)`,
    ["[1]", "[2]"],
  ],
  [
    "a correlated count of nothing",
    `${people} SELECT id, (SELECT COUNT(*) FROM people q WHERE q.id = p.id + 1) FROM people p`,
    ["[1, 1]", "[2, 0]"],
  ],
])("%s", async (_, script, rows) => {
  project(PEOPLE);
  expect(await rowsOfSql(script)).toEqual(rows);
});

test("CREATE TABLE AS, INSERT OVERWRITE and a statement set write their tables", async () => {
  project(PEOPLE);
  await rowsOfSql(
    `${people} CREATE TABLE copy WITH ('connector'='filesystem', 'path'='copy', 'format'='json') AS SELECT id FROM people`,
  );
  expect(committedLines("copy")).toEqual(['{"id":1}', '{"id":2}']);
  await rowsOfSql(`SET 'execution.runtime-mode'='batch'; ${people} ${fileTable("copy", "id INT")} ${fileTable("names", "name STRING")}
    EXECUTE STATEMENT SET BEGIN INSERT OVERWRITE copy SELECT MAX(id) + 1 FROM people; INSERT INTO names SELECT name FROM people; END;`);
  expect([committedLines("copy"), committedLines("names").length]).toEqual([['{"id":3}'], 2]);
});

test("a STATE_TTL hint reaches the plan", async () => {
  project({
    "job.pipeline.sql": `${people} SELECT /*+ STATE_TTL('p'='2h') */ name, COUNT(*) FROM people p GROUP BY name`,
  });
  expect((await compile("job.pipeline.sql")).files["plan.json"]).toContain('"ttl":"2 h"');
});

test("a variable is filled where the job runs, and is not in the plan", async () => {
  project({
    ...PEOPLE,
    "job.pipeline.sql": `${people.replace("'path'='people'", () => `'path'='$\{env:WHO}'`)} SELECT id FROM people`,
  });
  await pipeline("build");
  vi.stubEnv("WHO", "people");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect((await pipeline("run", "plans/job")).lines).toEqual(["+I[1]", "+I[2]"]);
  expect(JSON.parse(readFileSync("plans/job/manifest.json", "utf8")).environment).toEqual(["WHO"]);
});

test("CREATE FUNCTION names a udf in a module, which the built folder carries", async () => {
  project({
    ...PEOPLE,
    "lib/text.ts": `${IMPORTS} export const twice = udf("twice", { args: [t.string()], returns: t.string() }, (text) => text + text);`,
  });
  write(
    "job.pipeline.sql",
    `${people} CREATE FUNCTION doubled AS './lib/text.ts#twice' LANGUAGE JAVASCRIPT; SELECT doubled(name) FROM people`,
  );
  expect((await pipeline("build")).status).toBe(0);
  rmSync("lib", { recursive: true });
  expect((await pipeline("run", "plans/job")).lines).toEqual(["+I[annann]", "+I[bobbob]"]);
});

test("a lookup join reads a file once, and is refused for a cluster", async () => {
  project({
    people: PEOPLE.people + jsonLines({ id: 2, name: "bea" }),
    visits: jsonLines({ who: 2 }, { who: 3 }, { who: null }, { who: 1 }),
  });
  const lookup = (table) =>
    `${table} ${fileTable("visits", "who INT, p AS PROCTIME()")} SELECT who, name FROM visits v LEFT JOIN people FOR SYSTEM_TIME AS OF v.p ON id = who`;
  expect((await runSql(lookup(people))).lines).toEqual([
    "+I[2, bob]",
    "+I[2, bea]",
    "+I[3, null]",
    "+I[null, null]",
    "+I[1, ann]",
  ]);
  expect((await pipeline("package", "job.pipeline.sql")).stderr).toContain("lookups in a file");
  expect(
    (await runSql(lookup(fileTable("people", "id INT, name STRING", ", 'source.monitor-interval'='1 s'"))))
      .stderr,
  ).toContain("is followed");
  write("people", '{"id":1}\n{"id":"x"}\n');
  expect(await runSql(lookup(people))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("people:2"),
  });
});

describe("ON CONFLICT", () => {
  const KEYED =
    "CREATE TABLE keyed (k INT, name STRING, PRIMARY KEY (k) NOT ENFORCED) WITH ('connector'='print');";
  const change = (op, before, after) => ({ op, before, after });
  const [ann, bob] = [
    { k: 1, name: "ann" },
    { k: 1, name: "bob" },
  ];
  const run = (behavior, ...changes) => {
    project({ log: jsonLines(...changes) });
    return runSql(
      `${KEYED} ${fileTable("log", "k INT, name STRING").replace("'json'", "'debezium-json'")} INSERT INTO keyed SELECT * FROM log ON CONFLICT DO ${behavior}`,
    );
  };

  test("DO NOTHING shows the first row while it lasts, and then the next", async () => {
    const amy = { k: 1, name: "amy" };
    const { lines } = await run(
      "NOTHING",
      change("c", null, ann),
      change("c", null, bob),
      change("u", ann, amy),
      change("d", amy, null),
    );
    expect(lines).toEqual(["+I[1, ann]", "+U[1, amy]", "+U[1, bob]"]);
  });

  test("DO ERROR lets a key change hands, and fails if two rows keep it", async () => {
    const both = [change("c", null, ann), change("c", null, bob)];
    expect(await run("ERROR", ...both, change("u", ann, { ...ann, k: 2 }))).toMatchObject({
      status: 0,
      lines: ["+I[1, ann]", "+U[1, bob]", "+I[2, ann]"],
    });
    expect(await run("ERROR", ...both)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("have the primary key k = 1"),
    });
  });

  test("it also judges rows that only append, and makes the plan one for Flink 2.3", async () => {
    project();
    const insert = (behavior) =>
      runSql(`${KEYED} INSERT INTO keyed VALUES (1, 'ann'), (1, 'bob') ON CONFLICT DO ${behavior}`);
    expect((await insert("NOTHING")).lines).toEqual(["+I[1, ann]"]);
    expect((await insert("ERROR")).status).toBe(1);
    expect((await compile("job.pipeline.sql")).job.plan.flinkVersion).toBe("2.3");
  });
});

test.each([
  ["with a byte order mark and CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
  ["as UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["with CR alone", (text) => text.replaceAll("\n", "\r")],
  ["with spaces that do not break", (text) => text.replace("SELECT ", "SELECT\u00a0")],
])("a script saved %s gives the same rows", async (_, save) => {
  project(PEOPLE);
  expect(await rowsOfSql(save(`-- a note\n${people}SELECT 'é' || name -- another\nFROM people;\n`))).toEqual([
    "[éann]",
    "[ébob]",
  ]);
});

test("an item may be null after a union if it may on either side", async () => {
  project();
  const lists = "SELECT ARRAY[1] AS a UNION ALL SELECT ARRAY[CAST(NULL AS INT)]";
  expect(await rowsOfSql(`SELECT n IS NULL FROM (${lists}), UNNEST(a) AS items(n)`)).toEqual([
    "[false]",
    "[true]",
  ]);
});

// Every common type of PostgreSQL, declared in each way that is allowed, gives the same rows with push-down on and off.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { job } from "../support/jobs.js";
import { buildSource, pipeline } from "../support/project.js";
import { sample } from "../support/sampling.js";
import { DATABASE, useDatabase } from "./services.js";

const { sql } = useDatabase();

const WHOLE = ["-1", "0", "7", "100"];
const FRACTIONS = ["-1.005", "0", "1.5", "1.49", "7", "7.004"];
const DAYS = ["2029-12-31", "2030-01-01", "2030-01-02"];
const MOMENTS = [
  "2030-01-01 00:00:00",
  "2030-01-01 11:59:59.9996",
  "2030-01-01 12:00:00",
  "2030-01-01 12:00:00.0004",
  "2030-01-01 12:00:00.6",
];
const TEXTS = ["ab", "AB", "ab ", "", "é", "7"];
const [INTEGERS, DECIMALS] = [
  ["int()", "bigint()"],
  ["decimal(10, 2)", "decimal(10, 0)", "double()", "float()"],
];
const TIMESTAMPS = ["timestamp(0)", "timestamp(3)", "timestamp(6)", "timestampLtz(3)"];

/** Each may also be declared as a string. */
const TYPES: [stored: string, values: string[], declared?: string[]][] = [
  ...["smallint", "int", "bigint", "oid", "positive"].map((type): [string, string[], string[]] => [
    type,
    WHOLE.slice(/oid|pos/.test(type) ? 1 : 0),
    [...INTEGERS, ...DECIMALS],
  ]),
  ...["numeric", "numeric(10, 3)", "real", "float8"].map((type): [string, string[], string[]] => [
    type,
    FRACTIONS,
    DECIMALS,
  ]),
  ["numeric(10, 2)", WHOLE, INTEGERS],
  ["text", ["007", "7", "100", "-1"], [...INTEGERS, ...DECIMALS]],
  ["text", DAYS, ["date()", ...TIMESTAMPS]],
  ...["text", "varchar(5)", "char(4)", "citext", "name", "short"].map((type): [string, string[]] => [
    type,
    TEXTS,
  ]),
  ["boolean", ["true", "false"], ["boolean()"]],
  ["date", DAYS, ["date()", ...TIMESTAMPS]],
  ["timestamp", MOMENTS, TIMESTAMPS],
  ["timestamp(0)", MOMENTS, TIMESTAMPS],
  ["timestamptz", MOMENTS, TIMESTAMPS],
  ["timestamptz", DAYS, ["date()"]],
  ["time", ["00:00:00", "12:00:00"], ["time()"]],
  ["interval", ["1 day", "24 hours"]],
  ["uuid", ["ABCDEF00-0000-0000-0000-000000000000", "00000000-0000-0000-0000-000000000001"]],
  ["inet", ["10.0.0.1", "10.0.0.1/8", "::1"]],
  ["cidr", ["10.0.0.1", "10.0.0.0/8"]],
  ["macaddr", ["08-00-2B-01-02-03"]],
  ["money", ["1.5", "7"]],
  ["json", ['{"a": 1}', '{"a":1}']],
  ["jsonb", ['{"a":1}', "1.0", "1"]],
  ["xml", ["<a/>"]],
  ["bytea", ["ab", ""], ["bytes()"]],
  ["bit(3)", ["101"]],
  ["mood", ["sad", "glad"]],
  ["pair", ["(1,)", "(,)", "(1,2)"]],
  ["int[]", ["{1,2}", "{}"], ["array(t.int())"]],
  ["int4range", ["[1,3]", "empty"]],
];

const CASES = TYPES.flatMap(([stored, values, declared = []]) =>
  ["string()", ...declared].map((type) => ({ stored, values, type })),
);
/** These three dropped rows. */
const isKnownFault = ({ stored, type }: (typeof CASES)[number]) =>
  ["inet string()", "boolean string()", "date timestamp(3)"].includes(`${stored} ${type}`);

function testsOf(type: string, texts: string[]): string[] {
  const each = (operators: string[], constants: string[], column = "r.v") =>
    operators.flatMap((operator) => constants.map((constant) => `${column} ${operator} ${constant}`));
  const ALL = ["===", "!==", "<", "<=", ">", ">="];
  const dates = (moments: string[]) => moments.map((text) => `new Date("${text}Z")`);
  if (type === "string()")
    return each(
      ["===", "<"],
      [...texts, "true", "a\0"].map((text) => JSON.stringify(text)),
    );
  if (/int\(\)$|^decimal|double|float/.test(type)) return each(ALL, ["0", "7", "1.5", "-1.01"]);
  if (type === "date()") return each(ALL.slice(2), dates(["2030-01-01T00:00:00"]));
  if (type.startsWith("timestamp"))
    return each(
      ALL.slice(2),
      dates(["2030-01-01T12:00:00", "2030-01-01T00:00:00", "2030-01-01T11:59:59.999"]),
    );
  return type === "boolean()" ? ["r.v === true", "r.v !== true"] : [];
}

test.each([...new Set([...CASES.filter(isKnownFault), ...sample(CASES, 6)])])(
  "$stored declared as $type",
  async ({ stored, values, type }) => {
    await sql(`CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE TYPE pair AS (a int, b int);
      CREATE DOMAIN short AS varchar(5); CREATE DOMAIN positive AS int CHECK (VALUE >= 0);
      CREATE TABLE typed (id serial, v ${stored}); INSERT INTO typed (v) VALUES (NULL), ${values.map((text) => `('${text}')`)}`);
    const texts = [
      ...new Set([...values, ...((await sql("SELECT v FROM typed WHERE id > 1")).flat() as string[])]),
    ];
    const tests = [
      "r.v === null",
      "r.v !== null",
      ...testsOf(type, texts).map((own) => `r.v !== null && ${own}`),
    ];
    // Each has a table of its own, so that its filter alone is pushed down.
    const sinks = tests.map(
      (
        own,
        index,
      ) => `table("t${index}", { columns: { id: t.int(), v: t.${type}.nullable() }, connector: jdbc({ ${DATABASE}, table: "typed" }) })
        .where((r) => ${own}).select((r) => ({ test: ${JSON.stringify(own)}, id: r.id })).sink("out${index}", { connector: print() })`,
    );
    const results = [];
    for (const isPushed of [true, false]) {
      await buildSource(
        job(sinks.join(), "", { "table.optimizer.source.predicate-pushdown-enabled": isPushed }),
      );
      expect(readFileSync("plans/job/plan.json", "utf8").includes("FilterPushDown")).toBe(isPushed);
      const { status, stderr, lines } = await pipeline("run", "plans/job");
      expect(status, stderr).toBe(0);
      results.push(lines.sort());
    }
    expect(results[0]).toEqual(results[1]);
    expect(results[0]!.length).toBeGreaterThan(values.length);
  },
);

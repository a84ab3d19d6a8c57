// Runs one random query on both engines.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compile } from "../../compiler/index.js";
import { loadBuiltJob } from "../../runtime/storage/built-folder.js";
import type { Flink } from "../../tools/flink/driver.js";
import { faultIn, finalTable, type Recording, sinkTypes } from "../conformance/corpus.js";
import { pipeline } from "../support/in-process.js";
import { BACKENDS, runStepwise } from "../support/stepping.js";
import type { RandomQuery } from "./generate.js";

export type Comparison = { skipped: string } | { fault: string | undefined; rows: number };

/** Queries that Flink's planner rewrites into others. test/compiler/sql/statements.test.ts has the right rows of each. */
const PLANNER_FAULTS: readonly (readonly [RegExp, string])[] = [
  [
    /(CUBE|ROLLUP|GROUPING SETS).*\n.*(SELECT DISTINCT|UNION SELECT|INTERSECT|EXCEPT|GROUP BY)/s,
    "it takes the keys of grouping sets for unique",
  ],
  [/(EXCEPT|INTERSECT) ALL.*\n.*SELECT/s, "it moves a projection below a set operation"],
];

export function writeTables({ tables }: RandomQuery, folder: string) {
  for (const { path, content } of tables) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/**
 * Both engines must have the same working directory. A query is skipped only if Flink has no answer to it.
 * With `restores`, ours also runs it restored at every record, which is slow.
 */
export async function compare(flink: Flink, query: RandomQuery, restores: boolean): Promise<Comparison> {
  const { config, tables, sql } = query;
  writeTables(query, ".");
  let changelog: readonly string[];
  try {
    const plan = await flink.compile([...tables.map(({ definition }) => definition), sql], config);
    writeFileSync("plan.json", plan);
    const { lines, error } = await flink.run(plan, config);
    if (error !== undefined) return { skipped: error };
    changelog = lines;
    finalTable(lines);
  } catch (error) {
    return { skipped: (error as Error).message };
  }
  // Whether a result that may update does so depends on timing.
  const recording = {
    config,
    ordered: false,
    changelog,
    mayUpdate: /"inputChangelogMode":\["INSERT",/.test(readFileSync("plan.json", "utf8")),
  };
  const own = { ...config, "millrace.on-late": "drop" };
  const flags = Object.entries(own).map(([key, value]) => `-D${key}=${value}`);
  const straight = faultIn(await pipeline("run", "plan.json", ...flags), recording);
  const fault = straight ?? (await faultFromSql(query, flags, recording));
  const known = fault?.startsWith("from SQL: Flink has") && PLANNER_FAULTS.find(([shape]) => shape.test(sql));
  if (known) return { skipped: known[1] };
  if (fault || !restores) return { fault, rows: changelog.length };
  const stepped = faultIn(
    await runStepwise(await loadBuiltJob("plan.json"), own, Object.values(BACKENDS)),
    recording,
  );
  return { fault: stepped && `restored at every record: ${stepped}`, rows: changelog.length };
}

export function scriptOf({ config, tables, sql }: RandomQuery) {
  const settings = Object.entries(config).map(([key, value]) => `SET '${key}'='${value}'`);
  return [...settings, ...tables.map(({ definition }) => definition), sql]
    .map((statement) => `${statement};\n`)
    .join("");
}

/** The same query through our own front end, against the plan that Flink has left in plan.json. */
async function faultFromSql(query: RandomQuery, flags: readonly string[], recording: Recording) {
  writeFileSync("query.sql", scriptOf(query));
  const fault = faultIn(await pipeline("run", "query.sql", ...flags), recording);
  if (fault) return `from SQL: ${fault}`;
  const [ours, theirs] = [
    (await compile("query.sql")).files["plan.json"],
    readFileSync("plan.json", "utf8"),
  ].map((plan) => sinkTypes(plan).join());
  // Flink calls a column NOT NULL even if its pattern variable may match no row.
  const compared = (types = "") => (/\*\?/.test(query.sql) ? types.replaceAll(" NOT NULL", "") : types);
  return compared(ours) === compared(theirs)
    ? undefined
    : `from SQL, the columns are ${ours}, and Flink's are ${theirs}`;
}

// Each way of compiling a table, against each way of restoring it, with each kind of catalog.
import { buildSource, IMPORTS, pipeline, write } from "../../support/project.js";

const COMPILE_MODES = ["ALL", "SCHEMA", "IDENTIFIER"] as const;
const RESTORE_MODES = ["ALL", "ALL_ENFORCED", "IDENTIFIER"] as const;

interface Listing {
  readonly type: "int" | "bigint";
  readonly path: string;
  readonly format: "csv" | "json";
  readonly isLenient?: boolean;
}

const IN_JOB: Listing = { type: "int", path: "plan.csv", format: "csv" };

const CATALOGS: Record<string, Listing | undefined> = {
  none: undefined,
  "another path": { ...IN_JOB, path: "catalog.csv" },
  "an option that is not forwarded": { ...IN_JOB, path: "dirty.csv", isLenient: true },
  "another format": { ...IN_JOB, path: "catalog.json", format: "json" },
  "another schema": { ...IN_JOB, type: "bigint" },
};

export const DATA = {
  "plan.csv": "1\n",
  "catalog.csv": "2\n",
  "dirty.csv": "3\nx\n",
  "catalog.json": '{"n": 4}\n',
};

function tablesOf({ type, path, format, isLenient }: Listing) {
  const connector = `filesystem({ path: "${path}", format: ${format}({ ${isLenient ? "ignoreParseErrors: true" : ""} }) })`;
  return `export const numbers = table("numbers", { columns: { n: t.${type}().nullable() }, connector: ${connector} });
    export const out = table("out", { columns: { n: t.int().nullable() }, connector: print() });`;
}

export function statementsOf({ type, path, format, isLenient }: Listing = IN_JOB) {
  const leniency = isLenient ? ", 'csv.ignore-parse-errors' = 'true'" : "";
  return [
    `CREATE TABLE numbers (n ${type}) WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = '${format}'${leniency})`,
    "CREATE TABLE `out` (n INT) WITH ('connector' = 'print')",
  ];
}

export async function buildIn(mode: string) {
  const config = `{ "table.plan.compile.catalog-objects": "${mode}" }`;
  return buildSource(
    `${tablesOf(IN_JOB)} export default pipeline("job", { config: ${config}, sinks: [numbers.insertInto(out)] });`,
  );
}

export async function outcomeOf(target: string, mode: string, listing: Listing | undefined) {
  if (listing) write("catalog.ts", IMPORTS + tablesOf(listing));
  const { status, lines } = await pipeline(
    "run",
    target,
    `-Dtable.plan.restore.catalog-objects=${mode}`,
    ...(listing ? ["--catalog", "catalog.ts"] : []),
  );
  return status === 0 ? lines.join(" ") : "fails";
}

/** A line for each scenario. `build` gives what `run` takes. */
export async function outcomes<Built>(
  build: (mode: string) => Promise<Built>,
  run: (built: Built, mode: string, listing: Listing | undefined) => Promise<string>,
) {
  let report = "";
  for (const compileMode of COMPILE_MODES) {
    const built = await build(compileMode);
    for (const restoreMode of RESTORE_MODES) {
      for (const [name, listing] of Object.entries(CATALOGS))
        report += `compile ${compileMode}, restore ${restoreMode}, catalog with ${name}: ${await run(built, restoreMode, listing)}\n`;
    }
  }
  return report;
}

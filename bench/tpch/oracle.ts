// TPC-H's data, from tpchgen-cli, and its answers, from DuckDB.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { splitStatements } from "../../tools/flink/driver.js";
import { install, pip } from "../../tools/install.js";

export const TPCH_JOB = fileURLToPath(new URL("tpch.pipeline.ts", import.meta.url));
export const QUERIES: readonly number[] = Array.from({ length: 22 }, (_, index) => index + 1);

export interface Answer {
  readonly rows: readonly (readonly (string | number | null)[])[];
  readonly seconds: number;
}

function tools(): string {
  return install(
    "tpch-tools",
    (prefix) => [pip(prefix, "tpchgen-cli==4.0.0", "duckdb==2.0.1")],
    "Install Python 3 with pip.",
  );
}

export function dataAt(scale: number, format: "csv" | "parquet" = "csv"): string {
  const generator = join(tools(), "bin", "tpchgen-cli");
  return install(
    `tpch-${scale}-${format}`,
    (prefix) => [[generator, format, "--scale-factor", String(scale), "--output-dir", prefix]],
    "tpchgen-cli failed.",
  );
}

export function answersOfDuckDb(data: string): Answer[] {
  const statements = splitStatements(readFileSync(new URL("queries.sql", import.meta.url), "utf8"));
  const script = fileURLToPath(new URL("on-duckdb.py", import.meta.url));
  const env = { ...process.env, PYTHONPATH: tools() };
  return JSON.parse(
    execFileSync("python3", [script, data], {
      input: JSON.stringify(statements),
      env,
      encoding: "utf8",
      maxBuffer: 1 << 28,
    }),
  );
}

/** Sums are exact on both. DuckDB's averages and quotients are floats, and Flink's averages have six places. */
function isSameLine(printed: string, row: Answer["rows"][number]): boolean {
  let rest = `${printed.slice("+I[".length, -1)}, `;
  const matches = row.every((value) => {
    const isExact = !rest.startsWith(`${value}, `) && typeof value === "string" && /^-?\d+\.\d+$/.test(value);
    const cell = isExact || typeof value === "number" ? rest.slice(0, rest.indexOf(", ")) : String(value);
    const isThere = rest.startsWith(`${cell}, `);
    rest = rest.slice(cell.length + 2);
    if (typeof value === "number") return Math.abs(Number(cell) - value) <= 1e-6 + 1e-12 * Math.abs(value);
    return isExact ? cell.replace(/0+$/, "") === value.replace(/0+$/, "") : isThere;
  });
  return matches && rest === "";
}

/** How printed rows differ from an answer, order included, if they do. */
export function differenceFrom({ rows }: Answer, lines: readonly string[]): string | undefined {
  if (lines.length !== rows.length) return `${lines.length} rows, where DuckDB has ${rows.length}`;
  const wrong = lines.findIndex((line, index) => !isSameLine(line, rows[index]!));
  return wrong < 0
    ? undefined
    : `row ${wrong + 1} is ${lines[wrong]}, where DuckDB has ${JSON.stringify(rows[wrong])}`;
}

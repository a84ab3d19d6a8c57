// TPC-DS's data, queries and answers, all from DuckDB's extension.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { install, pip } from "../../tools/install.js";
import type { Answer } from "../tpch/oracle.js";

export interface Tpcds {
  /** The CREATE TABLE statements. */
  readonly tables: string;
  readonly queries: readonly (Answer & { readonly text: string })[];
}

export function tpcdsAt(scale: number): Tpcds {
  const tools = install(
    "tpcds-tools",
    (prefix) => [pip(prefix, "duckdb==2.0.0", "duckdb-extension-tpcds==2.0.0")],
    "Install Python 3 with pip.",
  );
  const script = fileURLToPath(new URL("on-duckdb.py", import.meta.url));
  const data = install(
    `tpcds-${scale}`,
    (prefix) => [["env", `PYTHONPATH=${tools}`, "python3", script, prefix, String(scale)]],
    "DuckDB failed.",
  );
  const about: { tables: Record<string, [string, string][]>; queries: Tpcds["queries"] } = JSON.parse(
    readFileSync(join(data, "about.json"), "utf8"),
  );
  const tables = Object.entries(about.tables).map(([name, columns]) => {
    const declared = columns.map(([column, type]) => `${column} ${type.replace("VARCHAR", "STRING")}`);
    const path = join(data, `${name}.csv`).replaceAll("'", "''");
    return `CREATE TABLE ${name} (${declared.join(", ")})
      WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = 'csv', 'csv.null-literal' = '\\N');\n`;
  });
  return { tables: tables.join(""), queries: about.queries };
}

// `pipeline tables`: what a project reads and writes.

import { resolve } from "node:path";
import { tableStep } from "../compiler/hive/catalogs.js";
import { tableNames } from "../compiler/hive/tables.js";
import * as compiler from "../compiler/index.js";
import { columnsOfEntry } from "../compiler/sql/statements/show.js";
import { parseScript } from "../compiler/sql/syntax/statements.js";
import { SqlProject } from "../compiler/sql-job.js";
import { tablesIn } from "../compiler/typescript/catalog-module.js";
import { isMetastore } from "../compiler/typescript/load/source-path.js";
import { quote, Refusal, refusalOr, refuse, type SourceLocation, suggest } from "../plan/diagnostics.js";
import { isSqlSource } from "../plan/manifest.js";
import { masked } from "../plan/options/credentials.js";
import { printDuration } from "../plan/options/units.js";
import { tableName } from "../plan/tables.js";
import { typeName } from "../plan/type-text.js";
import type { Field } from "../plan/types.js";
import { Metastore } from "../runtime/hive/metastore.js";
import type { Host } from "../runtime/operators/context.js";
import { readTextFile } from "../runtime/storage/text-files.js";
import type { TableData, TableStep } from "../sdk/steps.js";
import { type Arguments, twoColumns } from "./arguments.js";
import { findSources } from "./targets.js";
import { SUCCESS, shortPath } from "./terminal.js";

interface DescribedTable {
  readonly name: string;
  readonly comment: string | undefined;
  readonly source: string;
  /** Missing for a table that `sink` declares, whose columns come from its rows. */
  readonly columns: readonly { name: string; type: string; nullable: boolean }[] | undefined;
  readonly primaryKey: readonly string[];
  readonly partitionBy: readonly string[];
  readonly watermark: { column: string; delay: string } | { column: string; expression: string } | undefined;
  readonly rows: number | undefined;
  readonly options: Readonly<Record<string, string>>;
}

const sourceOf = (at: SourceLocation | undefined): string => (at ? `${shortPath(at.file)}:${at.line}` : "");

function describeColumn({ name, type }: Field): { name: string; type: string; nullable: boolean } {
  return { name, type: typeName(type), nullable: type.nullable };
}

function maskedOptions(options: ReadonlyMap<string, string>): Record<string, string> {
  return Object.fromEntries([...options].map(([key, text]) => [key, masked(key, text)]));
}

function describe(table: TableData & Partial<TableStep>): DescribedTable {
  const { name, comment, at, columns, primaryKey, partitionBy, watermark, estimatedRows, connector } = table;
  return {
    name,
    comment,
    source: sourceOf(at),
    columns: columns?.map(describeColumn),
    primaryKey,
    partitionBy,
    watermark: watermark && { column: watermark.column, delay: printDuration(watermark.delay) },
    rows: estimatedRows,
    options: maskedOptions(connector.options),
  };
}

/** The tables that are left at the script's end. */
async function tablesOfScript(
  file: string,
  parameters: ReadonlyMap<string, string>,
): Promise<DescribedTable[]> {
  const { session } = await SqlProject.open({ parameters });
  for (const statement of parseScript(readTextFile(file), resolve(file)))
    if (/^(create|alter|drop|use|set|reset)/.test(statement.kind)) await session.define(statement);
  return session.catalog.below([]).flatMap((entry) => {
    if (entry.kind !== "TABLE" || !entry.table) return [];
    const { path, comment, at, primaryKey, partitionBy, watermark, options } = entry.table;
    return {
      name: tableName({ path }),
      comment,
      source: sourceOf(at),
      columns: columnsOfEntry(entry, session).map(describeColumn),
      primaryKey,
      partitionBy,
      watermark: watermark && { column: watermark.column.text, expression: watermark.written },
      rows: undefined,
      options: maskedOptions(options),
    };
  });
}

/** Those that a job could read. */
async function tablesOfMetastore(address: string): Promise<DescribedTable[]> {
  const steps: TableStep[] = [];
  for (const [database, names] of await tableNames(new Metastore(address)))
    for (const name of names) {
      const step = await refusalOr(() => tableStep(new Metastore(address), `${database}.${name}`));
      if (!(step instanceof Refusal)) steps.push(step);
    }
  return steps.map((step) => ({ ...describe(step), source: address }));
}

async function tablesOfProject(args: Arguments): Promise<DescribedTable[]> {
  const files = args.has("catalog") ? args.values("catalog") : findSources();
  const parameters = args.pairs("param");
  const modules = [];
  const scripts: DescribedTable[] = [];
  for (const file of files) {
    if (isMetastore(file)) scripts.push(...(await tablesOfMetastore(file)));
    else if (isSqlSource(file)) scripts.push(...(await tablesOfScript(file, parameters)));
    else modules.push(await tablesIn(file, parameters));
  }
  compiler.checkParameters(parameters, modules);
  const described = [
    ...modules.flatMap((module) => [...module.tables, ...module.sinks].map(describe)),
    ...scripts,
  ];
  // Several jobs may import one table.
  const distinct = new Map(described.map((table) => [`${table.name}\0${table.source}`, table]));
  if (distinct.size === 0)
    refuse("no-table", "there is no table here.", {
      hint: "Run it beside a *.pipeline.ts or *.pipeline.sql file, or give --catalog.",
    });
  return [...distinct.keys()].sort().map((key) => distinct.get(key)!);
}

export async function tables(args: Arguments, host: Host): Promise<number> {
  const all = await tablesOfProject(args);
  const [wanted] = args.operands;
  const chosen = all.filter(
    ({ name }) => wanted === undefined || name === wanted || name.endsWith(`.${wanted}`),
  );
  if (chosen.length === 0)
    refuse("no-table", `there is no table ${quote(wanted!)}.`, {
      hint: suggest(
        wanted!,
        all.map(({ name }) => name),
      ),
    });
  if (args.has("json")) host.print(`${JSON.stringify(chosen, null, 2)}\n`, "stdout");
  else
    host.print(
      wanted === undefined ? twoColumns(chosen.map(summaryOf)) : chosen.map(detailsOf).join("\n"),
      "stdout",
    );
  return SUCCESS;
}

function summaryOf({ name, options, source, comment }: DescribedTable): [string, string] {
  return [name, `${options.connector}  (${source})${comment ? `  ${comment}` : ""}`];
}

function detailsOf(table: DescribedTable): string {
  const { name, source, comment, columns, primaryKey, partitionBy, watermark, rows, options } = table;
  const facts = [
    comment,
    primaryKey.length > 0 && `primary key ${primaryKey.join(", ")}`,
    partitionBy.length > 0 && `partitioned by ${partitionBy.join(", ")}`,
    watermark &&
      `watermark on ${watermark.column}, ${"delay" in watermark ? `${watermark.delay} behind` : `at ${watermark.expression}`}`,
    rows !== undefined && `about ${rows} rows`,
  ];
  const types = columns?.map(
    (column) => [column.name, column.type + (column.nullable ? ", nullable" : "")] as const,
  );
  return [
    `${name}  (${source})\n`,
    ...facts.flatMap((fact) => (fact ? `  ${fact}\n` : [])),
    `Columns\n${types ? twoColumns(types) : "  those of the rows that are written to it\n"}`,
    `Options\n${twoColumns(Object.entries(options))}`,
  ].join("");
}

// `pipeline tables`: what a project reads and writes.

import * as compiler from "../compiler/index.js";
import { tablesIn } from "../compiler/typescript/catalog-module.js";
import { quote, refuse, suggest } from "../plan/diagnostics.js";
import { masked } from "../plan/options/credentials.js";
import { printDuration } from "../plan/options/units.js";
import { typeName } from "../plan/type-text.js";
import type { Host } from "../runtime/operators/context.js";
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
  readonly watermark: { column: string; delay: string } | undefined;
  readonly rows: number | undefined;
  readonly options: Readonly<Record<string, string>>;
}

function describe(table: TableData & Partial<TableStep>): DescribedTable {
  const { name, comment, at, columns, primaryKey, partitionBy, watermark, estimatedRows, connector } = table;
  return {
    name,
    comment,
    source: at ? `${shortPath(at.file)}:${at.line}` : "",
    columns: columns?.map((column) => ({
      name: column.name,
      type: typeName(column.type),
      nullable: column.type.nullable,
    })),
    primaryKey,
    partitionBy,
    watermark: watermark && { column: watermark.column, delay: printDuration(watermark.delay) },
    rows: estimatedRows,
    options: Object.fromEntries([...connector.options].map(([key, text]) => [key, masked(key, text)])),
  };
}

async function tablesOfProject(args: Arguments): Promise<DescribedTable[]> {
  const files = args.has("catalog") ? args.values("catalog") : findSources();
  const parameters = args.pairs("param");
  const modules = [];
  for (const file of files) modules.push(await tablesIn(file, parameters));
  compiler.checkParameters(parameters, modules);
  const described = modules.flatMap((module) => [...module.tables, ...module.sinks].map(describe));
  // Several jobs may import one table.
  const distinct = new Map(described.map((table) => [`${table.name}\0${table.source}`, table]));
  if (distinct.size === 0)
    refuse("no-table", "there is no table here.", {
      hint: "Run it beside a *.pipeline.ts file, or give --catalog.",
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
    watermark && `watermark on ${watermark.column}, ${watermark.delay} behind`,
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

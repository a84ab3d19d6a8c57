// SHOW, DESCRIBE, and SET by itself.

import { locatedAt, Refusal, refuse } from "../../../plan/diagnostics.js";
import { tableName } from "../../../plan/tables.js";
import { printType, quoteIdentifier, typeName } from "../../../plan/type-text.js";
import { type DataType, type Field, MAX_LENGTH } from "../../../plan/types.js";
import { aggregateNames } from "../bind/aggregate-names.js";
import { scalarNames } from "../bind/scalar-calls.js";
import type { ColumnDefinition, Statement } from "../syntax/statement-tree.js";
import type { TableReference } from "../syntax/tree.js";
import type { Listed } from "./catalog.js";
import { columnsForRows } from "./inserts.js";
import { bindColumns } from "./scans.js";
import type { Session } from "./session.js";

export interface Listing {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

const sqlText = (text: string): string => `'${text.replaceAll("'", "''")}'`;
const sqlType = (type: DataType): string =>
  printType(type)
    .replaceAll(`VARCHAR(${MAX_LENGTH})`, "STRING")
    .replaceAll(`VARBINARY(${MAX_LENGTH})`, "BYTES");
const sqlNames = (names: readonly string[]): string => names.map(quoteIdentifier).join(", ");

function extrasOf(column: ColumnDefinition | undefined): string {
  if (column?.kind === "computed") return `AS ${column.written}`;
  return column?.kind === "metadata"
    ? `METADATA FROM ${sqlText(column.key)}${column.isVirtual ? " VIRTUAL" : ""}`
    : "";
}

function createText(entry: Listed): string {
  const head = `CREATE ${entry.isTemporary ? "TEMPORARY " : ""}${entry.kind} ${entry.path.map(quoteIdentifier).join(".")}`;
  if (entry.kind === "VIEW")
    return `${head}${entry.view.columnNames ? ` (${sqlNames(entry.view.columnNames.map(({ text }) => text))})` : ""} AS\n${entry.view.written}`;
  const table =
    (entry.kind === "TABLE" && entry.table) ||
    refuse("bad-table", `${tableName(entry)} is declared in TypeScript.`, { hint: "Use DESCRIBE." });
  const { columns, watermark, primaryKey, partitionBy, options, comment } = table;
  const elements = [
    ...columns.map((column) =>
      [
        quoteIdentifier(column.name.text),
        "type" in column && sqlType(column.type),
        extrasOf(column),
        column.comment && `COMMENT ${sqlText(column.comment)}`,
      ]
        .filter(Boolean)
        .join(" "),
    ),
    ...(watermark ? [`WATERMARK FOR ${quoteIdentifier(watermark.column.text)} AS ${watermark.written}`] : []),
    ...(primaryKey.length > 0 ? [`PRIMARY KEY (${sqlNames(primaryKey)}) NOT ENFORCED`] : []),
  ];
  const block = (lines: readonly string[]): string => `(\n  ${lines.join(",\n  ")}\n)`;
  const settings = [...options].map(([key, text]) => `${sqlText(key)} = ${sqlText(text)}`);
  return [
    head,
    block(elements),
    comment && `COMMENT ${sqlText(comment)}`,
    partitionBy.length > 0 && `PARTITIONED BY (${sqlNames(partitionBy)})`,
    settings.length > 0 && `WITH ${block(settings)}`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** The columns of a table or a view. */
export function columnsOfEntry(entry: Listed, session: Session): Field[] {
  if (entry.kind === "TABLE" && entry.table) {
    const stored = entry.table.columns.flatMap((column) =>
      column.kind === "computed" ? [] : { name: column.name.text, type: column.type },
    );
    return bindColumns(entry.table, stored, session.environment()).map(({ name, expression }) => ({
      name,
      type: expression.type,
    }));
  }
  const reference: TableReference = {
    kind: "table",
    parts: entry.path,
    hints: [],
    at: { file: "", line: 1, column: 1 },
  };
  const bound = (isBatch: boolean): Field[] =>
    columnsForRows(session.environment(undefined, isBatch).names.table(reference).bind({}));
  try {
    return bound(false);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return bound(true);
  }
}

function description(entry: Listed, session: Session): Listing {
  const table = entry.kind === "TABLE" ? entry.table : undefined;
  const rows = columnsOfEntry(entry, session).map(({ name, type }, index) => [
    name,
    typeName(type),
    String(type.nullable),
    table?.primaryKey.includes(name) ? `PRI(${table.primaryKey.join(", ")})` : "",
    extrasOf(table?.columns[index]),
    table?.watermark?.column.text === name ? table.watermark.written : "",
  ]);
  return { columns: ["name", "type", "null", "key", "extras", "watermark"], rows };
}

function list(title: string, names: readonly string[]): Listing {
  return { columns: [title], rows: [...new Set(names)].sort().map((name) => [name]) };
}

function listingOf({ what, path }: Statement & { kind: "show" }, session: Session): Listing {
  const { catalog } = session;
  const namesOf = (parent: readonly string[], kinds: RegExp): string[] =>
    catalog.within(parent).flatMap((entry) => (kinds.test(entry.kind) ? entry.path.slice(-1) : []));
  const database = (): readonly string[] => (path ? catalog.get("DATABASE", path).path : catalog.home);
  switch (what) {
    case "CATALOGS":
      return list("catalog name", namesOf([], /./));
    case "DATABASES":
      return list(
        "database name",
        namesOf(path ? catalog.get("CATALOG", path).path : catalog.home.slice(0, 1), /./),
      );
    case "CURRENT CATALOG":
    case "CURRENT DATABASE":
      return list(`${what.toLowerCase()} name`, [catalog.home[Number(what.endsWith("DATABASE"))]!]);
    case "TABLES":
      return list("table name", namesOf(database(), /TABLE|VIEW/));
    case "VIEWS":
      return list("view name", namesOf(database(), /VIEW/));
    case "FUNCTIONS":
    case "USER FUNCTIONS":
      return list("function name", [
        ...namesOf(database(), /FUNCTION/),
        ...(what === "FUNCTIONS" ? [...scalarNames(), ...aggregateNames()] : []),
      ]);
    case "COLUMNS":
      return description(catalog.get("TABLE", path!), session);
    default:
      return { columns: [], rows: [[createText(catalog.get("TABLE", path!))]] };
  }
}

export function show(statement: Statement & { kind: "show" | "set" }, session: Session): Listing {
  if (statement.kind === "set") return { columns: ["key", "value"], rows: [...session.config].sort() };
  const { columns, rows } = locatedAt(statement.at, () => listingOf(statement, session));
  const { like } = statement;
  if (!like) return { columns, rows };
  const folded = (text: string): string => (like.ignoresCase ? text.toLowerCase() : text);
  return {
    columns,
    rows: rows.filter(([name]) => matchesWildcards(folded(name!), folded(like.pattern)) !== like.isNegated),
  };
}

/** Keeps the places in the text that the pattern so far can reach, so that no pattern is slow. */
function matchesWildcards(text: string, pattern: string): boolean {
  const letters = [...text];
  let places = [0];
  for (const mark of pattern)
    places =
      mark === "%"
        ? [...letters.keys(), letters.length].filter((place) => place >= places[0]!)
        : places.flatMap((place) =>
            place < letters.length && (mark === "_" || mark === letters[place]) ? place + 1 : [],
          );
  return places.includes(letters.length);
}

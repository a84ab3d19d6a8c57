// How a plan says that a CSV file has a header.
import { canCast } from "../../../plan/csv-header.js";
import { refuse } from "../../../plan/diagnostics.js";
import type { CatalogTable } from "../../../plan/tables.js";
import type { TableData } from "../../../sdk/steps.js";
import { asText } from "../../relations/source.js";

export function headerNames(
  { connector: { header } }: TableData,
  { columns }: CatalogTable,
): readonly string[] {
  const names = Array.isArray(header) ? header : columns.map(({ name }) => name);
  if (names.length !== columns.length)
    refuse(
      "bad-option",
      `the header has ${names.length} names, but the table has ${columns.length} columns.`,
    );
  return names;
}

/** Whether the plan reads the cells as text and casts them, which Flink can run too. */
export function isReadAsText({ connector }: TableData, table: CatalogTable): boolean {
  const isPlain = table.partitionKeys.length === 0 && table.options.get("csv.ignore-parse-errors") !== "true";
  return connector.header !== undefined && isPlain && table.columns.every(({ type }) => canCast(type));
}

/** With an option that Flink lacks, if it has a header. */
export function withHeaderOption(data: TableData, table: CatalogTable): CatalogTable {
  if (!data.connector.header) return table;
  return {
    ...table,
    options: new Map([...table.options, ["csv.header", JSON.stringify(headerNames(data, table))]]),
  };
}

export function asScanned(data: TableData, table: CatalogTable): CatalogTable {
  if (!isReadAsText(data, table)) return withHeaderOption(data, table);
  return asText(table);
}

// How a plan says that a CSV file has a header.

import { refuse } from "../../../plan/diagnostics.js";
import type { CatalogTable } from "../../../plan/tables.js";
import type { TableData } from "../../../sdk/steps.js";
import { asText, castsCells, withHeaderNames } from "../../relations/source.js";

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

export function isReadAsText({ connector }: TableData, table: CatalogTable): boolean {
  return connector.header !== undefined && castsCells(table);
}

export function withHeaderOption(data: TableData, table: CatalogTable): CatalogTable {
  return data.connector.header ? withHeaderNames(table, headerNames(data, table)) : table;
}

export function asScanned(data: TableData, table: CatalogTable): CatalogTable {
  if (!isReadAsText(data, table)) return withHeaderOption(data, table);
  return asText(table);
}

// Partition folders, named as Flink names them: `column=value`.
import { type CatalogTable, columnIndices } from "../../plan/tables.js";
import { type DataType, isTimestamp } from "../../plan/types.js";
import { type Printer, printerOf } from "../values/printing.js";
import type { Row } from "../values/value.js";

const RESERVED = new Set("\"#%'*/:=?\\\x7f{}[]^");

/** No value can name another folder, because "/" is escaped and each name starts with its column. */
function escapeName(text: string): string {
  let escaped = "";
  for (const character of text) {
    const hex = character.charCodeAt(0).toString(16).toUpperCase();
    escaped += character < " " || RESERVED.has(character) ? `%${hex.padStart(2, "0")}` : character;
  }
  return escaped;
}

/** Flink prints its internal form, so a DATE is a count of days and an instant has no "Z". */
function partitionPrinter(type: DataType): Printer {
  if (type.kind === "DATE" || type.kind === "TIME") return String;
  return printerOf(isTimestamp(type) ? { ...type, kind: "TIMESTAMP" } : type);
}

/** Gives a row's folder below the table's, with a slash at its end, or "" for a table without partitions. */
export function partitionFolder(table: CatalogTable, nameOfEmpty: string): (row: Row) => string {
  const levels = columnIndices(table, table.partitionKeys).map((index) => {
    const { name, type } = table.columns[index]!;
    const [prefix, print] = [`${escapeName(name)}=`, partitionPrinter(type)];
    return (row: Row): string =>
      `${prefix}${escapeName((row[index] !== null && print(row[index]!)) || nameOfEmpty)}/`;
  });
  return (row) => levels.reduce((folder, level) => folder + level(row), "");
}

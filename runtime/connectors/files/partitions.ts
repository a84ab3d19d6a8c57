// The names of partition folders: `column=value`, escaped as Hive does it.
import { isUtf8 } from "node:buffer";
import { quote } from "../../../plan/diagnostics.js";
import { type CatalogTable, columnIndices, tableName } from "../../../plan/tables.js";
import { type DataType, isTimestamp } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { plainPrinter } from "../../formats/json/writer.js";
import { type Printer, printerOf } from "../../values/printing.js";
import type { Row } from "../../values/value.js";

const RESERVED = new Set("\"#%'*/:=?\\\x7f{}[]^");
/** The limit on a name, in bytes, on every common file system. */
const LONGEST_NAME = 255;

/** No value can name another folder, because "/" is escaped and each name starts with its column. */
export function escapeName(text: string): string {
  let escaped = "";
  for (const character of text) {
    const hex = character.charCodeAt(0).toString(16).toUpperCase();
    escaped += character < " " || RESERVED.has(character) ? `%${hex.padStart(2, "0")}` : character;
  }
  return escaped;
}

/** A percent sign that starts no escape of UTF-8 is itself. */
function unescapeName(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll("%", ""), "hex");
    return isUtf8(bytes) ? bytes.toString() : escapes;
  });
}

/** The folders of a path that name a column, from the outermost in. */
export function levelsIn(folder: string): [name: string, text: string][] {
  return folder.split(/[\\/]/).flatMap((part): [string, string][] => {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(part) ?? [];
    return name === undefined ? [] : [[unescapeName(name), unescapeName(text!)]];
  });
}

/** A timestamp is spelt as Flink spells it, so an instant has no "Z". */
function partitionPrinter(type: DataType): Printer {
  return isTimestamp(type) ? printerOf({ ...type, kind: "TIMESTAMP" }) : plainPrinter(type);
}

/** Gives a row's folder below the table's, with a slash at its end, or "" for a table without partitions. */
export function partitionFolder(table: CatalogTable, nameOfNull: string): (row: Row) => string {
  const levels = columnIndices(table, table.partitionKeys).map((index) => {
    const { name, type } = table.columns[index]!;
    const [prefix, print] = [`${escapeName(name)}=`, partitionPrinter(type)];
    return (row: Row): string => {
      const text = row[index] === null ? nameOfNull : print(row[index]!);
      const folder = prefix + escapeName(text);
      if (3 * folder.length > LONGEST_NAME && Buffer.byteLength(folder) > LONGEST_NAME)
        throw new DataError(
          `table ${tableName(table)}: ${quote(text)} in ${quote(name)} is too long for the name of a folder, which has at most ${LONGEST_NAME} bytes.`,
          "Partition by a shorter column.",
        );
      return `${folder}/`;
    };
  });
  return (row) => levels.reduce((folder, level) => folder + level(row), "");
}

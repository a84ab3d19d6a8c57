// Reads the values that a file has in the names of its folders, as in `city=Oslo/day=2030-01-31/`.
import { headerWord } from "../../../plan/csv-header.js";
import { quote } from "../../../plan/diagnostics.js";
import { typeName } from "../../../plan/type-text.js";
import { type Field, isText } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import type { FolderValues } from "../../formats/format.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { quietly, textParser } from "../../values/spellings/text-values.js";
import type { Value } from "../../values/value.js";
import { levelsIn } from "./partitions.js";

/** Flink's, and that of Hive, Spark, pandas, DuckDB and Polars. */
export const NULL_NAMES = ["__DEFAULT_PARTITION__", "__HIVE_DEFAULT_PARTITION__"];

/** Gives undefined for text that is no value of the column. */
export function folderValue({ name, type }: Field, text: string, nameOfNull: string): Value | undefined {
  if (text === nameOfNull || NULL_NAMES.includes(text))
    return type.nullable ? null : isText(type) ? "" : undefined;
  // Flink writes a date as a count of days, and a time as one of milliseconds.
  if ((type.kind === "DATE" && /^-?\d{1,7}$/.test(text)) || (type.kind === "TIME" && /^\d{1,8}$/.test(text)))
    return Number(text);
  // DuckDB once had this name for null.
  if (text === "NULL" && type.nullable && !isText(type)) return null;
  const dialect = { cursor: { spellings: {} }, forgive() {} };
  const value = quietly(textParser(type, { path: name, label: name }, dialect))(text);
  return value === null && !type.nullable ? undefined : value;
}

export class Folders implements FolderValues {
  private path = "";
  private levels: [name: string, text: string][] = [];
  private readonly values = new Map<Field, Value>();

  /** In a strict run, `strictKeys` are the only columns that Flink would look for there. */
  constructor(
    private readonly nameOfNull: string,
    private readonly strictKeys?: readonly string[],
  ) {}

  enter(path: string): void {
    if (path === this.path) return;
    this.path = path;
    this.levels = levelsIn(path.replace(/[^\\/]*$/, ""));
    this.values.clear();
  }

  /** Hive writes the names in lower case. */
  textOf(column: string): string | undefined {
    const { levels } = this;
    const level =
      levels.findLast(([name]) => name === column) ??
      levels.findLast(([name]) => headerWord(name) === headerWord(column));
    return level?.[1];
  }

  has(column: string): boolean {
    return this.textOf(column) !== undefined;
  }

  valueOf(column: Field): Value {
    let value = this.values.get(column);
    if (value !== undefined) return value;
    const text = this.textOf(column.name)!;
    value = folderValue(column, text, this.nameOfNull);
    if (value === undefined)
      throw new DataError(
        `cannot read the partition ${column.name}=${quote(text)} as ${typeName(column.type)}.`,
      );
    if (this.strictKeys) this.checkOnFlink(column, text, value);
    this.values.set(column, value);
    return value;
  }

  private checkOnFlink({ name, type }: Field, text: string, value: Value): void {
    const isPlain =
      text === this.nameOfNull
        ? value === null
        : value !== null && (FLINK_SPELLINGS[type.kind] ?? /^[-+]?\d+(\.\d+)?$/).test(text);
    const isEscapedAlike = !/%[89a-f]/i.test(this.path) && this.levels.some(([own]) => own === name);
    if (!isPlain || !isEscapedAlike || !this.strictKeys!.includes(name))
      throw unlikeFlink(`column ${quote(name)} has ${quote(text)} in the name of a folder`);
  }
}

const FLINK_SPELLINGS: Readonly<Record<string, RegExp>> = {
  CHAR: /./s,
  VARCHAR: /./s,
  BOOLEAN: /^(true|false)$/i,
  DATE: /^\d{4}-\d\d-\d\d$/,
  TIMESTAMP: /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?$/,
};

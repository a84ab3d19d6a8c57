// Converts CSV cells to the values of a type.
import { REQUIRED_SHAPES } from "../../plan/csv-header.js";
import { type DataType, isInteger, isText, isTimestamp, STRING } from "../../plan/types.js";
import { converterOf } from "../values/conversions.js";
import type { Value } from "../values/value.js";
import { Zone } from "../values/zones.js";
import type { CsvSyntax } from "./csv-syntax.js";
import { type TextDialect, type TextParser, textParser } from "./text-values.js";

export interface CsvDialect extends TextDialect {
  readonly syntax: CsvSyntax;
  readonly ignoresErrors: boolean;
}

export function cellParser(type: DataType, dialect: CsvDialect): TextParser {
  const parse = presentParser(type, dialect);
  return (text) => {
    const value = text === dialect.syntax.nullLiteral ? null : parse(text);
    return value === undefined && dialect.ignoresErrors ? null : value;
  };
}

function presentParser(type: DataType, dialect: CsvDialect): TextParser {
  const split = (text: string): string[] => (text === "" ? [] : text.split(dialect.syntax.elementDelimiter));
  const all = (values: (Value | undefined)[]): Value | undefined =>
    values.includes(undefined) ? undefined : (values as Value[]);
  if (type.kind === "ARRAY") {
    const element = cellParser(type.element, dialect);
    return (text) => all(split(text).map(element));
  }
  if (type.kind !== "ROW") return textParser(type, dialect);
  const fields = type.fields.map((field) => cellParser(field.type, dialect));
  return (text) => {
    const parts = split(text);
    if (parts.length === 0) return null;
    return parts.length === fields.length ? all(parts.map((part, index) => fields[index]!(part))) : undefined;
  };
}

/** What `cellValue` in plan/csv-header.ts computes, for a file with a header. */
export function castingCellParser(type: DataType, dialect: CsvDialect): TextParser {
  const { nullLiteral } = dialect.syntax;
  if (isText(type)) return (text) => (text === nullLiteral ? null : text);
  const cast = converterOf(STRING, type, Zone.named("UTC")) as TextParser;
  const shape = new RegExp(`^${REQUIRED_SHAPES[type.kind] ?? ""}`);
  // CAST and Flink's format are careless about the same timestamps and decimals.
  const raiseDoubts = isTimestamp(type) || type.kind === "DECIMAL" ? textParser(type, dialect) : undefined;
  return (text) => {
    if (text === nullLiteral || (text === "" && type.nullable)) return null;
    if (!shape.test(text) || (isInteger(type) && text.includes("."))) return undefined;
    raiseDoubts?.(text);
    return cast(type.kind === "TIMESTAMP_LTZ" ? text.replaceAll("Z", "") : text);
  };
}

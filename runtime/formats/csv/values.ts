// Converts CSV cells to the values of a type.
import { quote } from "../../../plan/diagnostics.js";
import { childTypes, type DataType, isBinary, isNested, isText } from "../../../plan/types.js";
import type { TextDialect, TextParser } from "../../values/spellings/dialect.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { parseNested } from "../../values/spellings/nested-text.js";
import { textParser, type ValuePlace } from "../../values/spellings/text-values.js";
import type { Value } from "../../values/value.js";
import { all, jsonConverter } from "../json/values.js";
import type { CsvSyntax } from "./syntax.js";

export interface CsvDialect extends TextDialect {
  readonly syntax: CsvSyntax;
}

/** `isQuoted` also stands for a cell that only spells the null mark through its escapes. */
export type CellParser = (text: string, isQuoted: boolean) => Value | undefined;

/** Where nobody has said that `\N` is null, it is text in a column that cannot be null. */
export function nullMarkIn(type: DataType, { nullMark, isNullMarkGiven }: CsvSyntax): string | undefined {
  return type.nullable || isNullMarkGiven || !isText(type) ? nullMark : undefined;
}

/** It gives null where the cell stands for that, whether or not the type is nullable. */
export function cellParser(type: DataType, place: ValuePlace, dialect: CsvDialect): CellParser {
  const { syntax, flinkReader, ignoresErrors } = dialect;
  const parse = (isNested(type) ? nestedParser : textParser)(type, place, dialect);
  const nullMark = nullMarkIn(type, syntax);
  // Text, bytes and arrays have a value that is written as nothing.
  const isNull = (text: string, isQuoted: boolean): boolean => {
    if (isText(type)) return text === nullMark && !isQuoted;
    if (isBinary(type) && text === "")
      return type.nullable && !isQuoted && (!syntax.isNullMarkGiven || nullMark === "");
    return text === nullMark || (text === "" && isNested(type) && (type.nullable || type.kind !== "ARRAY"));
  };
  return (text, isQuoted) => {
    const isNone = isNull(text, isQuoted);
    const isNoneOnFlink =
      (syntax.isNullMarkGiven && text === nullMark) || (text === "" && type.kind === "ROW");
    if (flinkReader && isNone !== isNoneOnFlink)
      throw unlikeFlink(`${place.label} has ${quote(text)} for ${isNone ? "null" : "a value"}`);
    const value = isNone ? null : parse(text);
    return value === undefined && ignoresErrors ? null : value;
  };
}

/** Flink's spelling: plain values with a delimiter between them. */
function delimitedParser(type: DataType, place: ValuePlace, dialect: CsvDialect): TextParser {
  if ((type.kind !== "ARRAY" && type.kind !== "ROW") || childTypes(type).some(isNested))
    return () => undefined;
  const parsers = childTypes(type).map((own, index): TextParser => {
    const parse = cellParser(own, { ...place, path: `${place.path}.${index}` }, dialect);
    return (text) => (own.nullable ? parse(text, false) : (parse(text, false) ?? undefined));
  });
  return (text) => {
    const parts = text === "" ? [] : text.split(dialect.syntax.elementDelimiter);
    if (type.kind === "ARRAY") return all(parts.map(parsers[0]!));
    return parts.length === parsers.length
      ? all(parts.map((part, index) => parsers[index]!(part)))
      : undefined;
  };
}

function nestedParser(type: DataType, place: ValuePlace, dialect: CsvDialect): TextParser {
  const [convert, parseDelimited] = [
    jsonConverter(type, place, dialect),
    delimitedParser(type, place, dialect),
  ];
  return (text) => {
    const json = parseNested(text, type);
    if (json === undefined) return parseDelimited(text);
    if (dialect.flinkReader) throw unlikeFlink(`${place.label} has ${quote(text)}`);
    return convert(json);
  };
}

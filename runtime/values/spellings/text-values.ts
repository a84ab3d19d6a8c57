// Reads a plain value from its text. Cells, JSON's strings, messages and the names of folders all come here.

import { type DataType, isBinary, isNumber, isText } from "../../../plan/types.js";
import { DataError, FatalDataError } from "../../errors.js";
import { withinEnum } from "../enums.js";
import type { Value } from "../value.js";
import { bytesParser } from "./byte-spellings.js";
import type { TextDialect, TextParser } from "./dialect.js";
import { flinkCheck } from "./flink-spellings.js";
import { numberParser } from "./number-spellings.js";
import { ColumnSpelling } from "./spellings.js";
import { timeParser } from "./time-spellings.js";

/** Which value is meant: `path` leads to it from its column's name, and `label` says it in messages. */
export interface ValuePlace {
  readonly path: string;
  readonly label: string;
}

const BOOLEANS = new Map([
  ...["true", "t", "yes", "y", "1"].map((word) => [word, true] as const),
  ...["false", "f", "no", "n", "0"].map((word) => [word, false] as const),
]);

/** For text with no spaces around it. */
function presentParser(type: DataType, column: ColumnSpelling, dialect: TextDialect): TextParser {
  if (type.kind === "BOOLEAN") return (text) => BOOLEANS.get(text.toLowerCase());
  return isNumber(type) ? numberParser(type, column, dialect) : timeParser(type, column, dialect);
}

/** Makes a parser give undefined where it would throw a bad record's error. */
export function quietly<Args extends unknown[]>(
  parse: (...args: Args) => Value | undefined,
): (...args: Args) => Value | undefined {
  return (...args) => {
    try {
      return parse(...args);
    } catch (error) {
      if (error instanceof DataError && !(error instanceof FatalDataError)) return undefined;
      throw error;
    }
  };
}

/** Where the type is neither text nor bytes, blank text is null. */
export function textParser(type: DataType, { path, label }: ValuePlace, dialect: TextDialect): TextParser {
  if (isText(type))
    return withinEnum(
      type,
      label,
      type.values ? (text) => (type.values!.includes(text) ? text : text.trim()) : (text) => text,
    );
  const column = new ColumnSpelling(dialect.cursor, path, label);
  const parsePresent = isBinary(type) ? undefined : presentParser(type, column, dialect);
  const loudly: TextParser = parsePresent
    ? (text) => (text.trim() === "" ? null : parsePresent(text.trim()))
    : bytesParser(column);
  const { flinkReader, ignoresErrors = false } = dialect;
  const parse = ignoresErrors ? quietly(loudly) : loudly;
  if (!flinkReader) return parse;
  const check = flinkCheck(type, flinkReader, label, ignoresErrors);
  return (text) => {
    const value = parse(text);
    if (!(flinkReader === "cast" && text === "")) check(text, value);
    return value;
  };
}

const EXAMPLES: Partial<Record<DataType["kind"], string>> = {
  BOOLEAN: "true or false, t or f, yes or no, y or n, 1 or 0",
  DATE: '"2030-12-31"',
  TIME: '"23:59:59"',
  TIMESTAMP: '"2030-12-31 23:59:59.123"',
  TIMESTAMP_LTZ: '"2030-12-31 23:59:59.123Z"',
};

/** How a value of the type is spelt, for the types that people get wrong. */
export function spellingHint(type: DataType, text: string): string | undefined {
  if (isNumber(type) && /^[-+]?\d+(\.\d+)?$/.test(text))
    return "The type has no room for it. Declare a wider one.";
  return EXAMPLES[type.kind] && `It is written like ${EXAMPLES[type.kind]}.`;
}

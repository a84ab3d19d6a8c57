// JSON lines: one object on each line, or several, or an array of them.

import { isUtf8 } from "node:buffer";
import { quote } from "../../../plan/diagnostics.js";
import type { JsonOptions } from "../../../plan/formats/json.js";
import {
  type Json,
  type JsonObject,
  JsonSyntaxError,
  parseJson,
  parseRecords,
  printJson,
} from "../../../plan/json.js";
import { withNullability } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { spellingHint } from "../../values/spellings/text-values.js";
import { type ChangeKind, INSERT, type Row } from "../../values/value.js";
import {
  badValue,
  type FormatReader,
  missingValue,
  notUtf8,
  passOver,
  type ReaderContext,
  wholeLines,
} from "../format.js";
import { nameIn } from "../member-names.js";
import { documentReader, type JsonDocument } from "./document.js";
import { compileJsonReader } from "./fast.js";
import { type JsonConverter, type JsonDialect, jsonConverter } from "./values.js";

const ONE_PER_LINE = "Each line must hold whole JSON objects.";

/** How a file differs from what its table declares. A checkpoint holds it. */
export type JsonLayout = {
  document?: JsonDocument;
  /** The columns that the records have under another name. */
  members?: [column: string, member: string][];
};

export type Change = readonly [kind: ChangeKind, row: Row];

export interface JsonRows {
  readonly converters: ReadonlyMap<number, JsonConverter>;
  /** Gives the columns that the job reads. */
  toRow(record: Json): Row;
}

export function jsonDialect(options: JsonOptions, { cursor, forgive, isStrict }: ReaderContext): JsonDialect {
  return {
    cursor,
    forgive,
    dateOrder: options.get("json.date-order"),
    decimalSeparator: options.get("json.decimal-separator"),
    epochUnit: options.get("json.epoch-unit"),
    ignoresErrors: options.get("json.ignore-parse-errors"),
    needsAllFields: options.get("json.fail-on-missing-field"),
    readsTree: !options.get("json.decode.json-parser.enabled"),
    flinkReader: isStrict ? options.get("json.timestamp-format.standard") : undefined,
  };
}

/** What the first record of a file shows of its names. */
export function membersLike(first: JsonObject | undefined, context: ReaderContext): JsonLayout {
  const members = context.columns.flatMap(({ name }, index): [string, string][] => {
    const member = first && nameIn(first.keys(), name, context.columns);
    if (member === undefined || member === name) return [];
    if (context.isStrict && context.projection.includes(index))
      throw unlikeFlink(`${quote(member)} stands for ${quote(name)}`, "Give the column the member's name.");
    return [[name, member]];
  });
  return members.length > 0 ? { members } : {};
}

/** `memberOf` finds a column's value in a record. */
export function jsonRows(
  dialect: JsonDialect,
  { columns, projection, unseen }: ReaderContext,
  memberOf: (record: JsonObject, column: number) => Json | undefined,
): JsonRows {
  const labelOf = (index: number): string => `column ${quote(columns[index]!.name)}`;
  const converters = new Map(
    projection.map((index) => {
      const { name, type } = columns[index]!;
      return [index, jsonConverter(type, { path: name, label: labelOf(index) }, dialect)];
    }),
  );

  function toRow(record: Json): Row {
    if (!(record instanceof Map))
      throw new DataError(`${quote(printJson(record))} is not an object.`, ONE_PER_LINE);
    return projection.map((index) => {
      const column = columns[index]!;
      const json = memberOf(record, index);
      if (json !== undefined) unseen.delete(column.name);
      else if (dialect.needsAllFields)
        throw new DataError(`${labelOf(index)} is missing, and json.fail-on-missing-field is set.`);
      const value = converters.get(index)!(json ?? null);
      if (value !== undefined && (value !== null || column.type.nullable)) return value;
      if (json === undefined || json === null) {
        throw missingValue(labelOf(index), json === null ? "it is null" : "the record lacks it");
      }
      const written = typeof json === "string" ? json : printJson(json);
      throw badValue(labelOf(index), column, written, spellingHint(column.type, written));
    });
  }

  return { converters, toRow };
}

/** Flink reads only the first value of a line, and no number that JSON lacks. */
function checkPlain(text: string, maxDepth: number): void {
  try {
    parseJson(text, maxDepth);
  } catch {
    throw unlikeFlink("the line has a second value, or a bare NaN or Infinity");
  }
}

/** Gives a function that reads the JSON of one line. `changesOf` says what its values do to the table. */
function recordParser(
  options: JsonOptions,
  context: ReaderContext,
  changesOf: (values: Json[]) => Iterable<Change>,
): (record: Buffer) => void {
  const maxDepth = options.get("json.max-depth");
  const ignoresErrors = options.get("json.ignore-parse-errors");

  function valuesIn(line: Buffer): Json[] {
    if (!isUtf8(line)) throw notUtf8();
    const text = line.toString();
    if (text.trim() === "") return [];
    try {
      const values = parseRecords(text, maxDepth);
      if (context.isStrict) checkPlain(text, maxDepth);
      return values;
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) throw error;
      throw new DataError(`column ${error.offset + 1} of ${quote(text)}: ${error.message}.`, ONE_PER_LINE);
    }
  }

  return (line) => {
    let changes: Iterable<Change> = [];
    try {
      changes = changesOf(valuesIn(line));
    } catch (error) {
      passOver(error, line, ignoresErrors, context);
    }
    for (const [kind, row] of changes) context.emit(kind, ...row);
  };
}

export function jsonLineReader(
  options: JsonOptions,
  context: ReaderContext,
  changesOf: (values: Json[]) => Iterable<Change>,
): Omit<FormatReader, "fast"> {
  const whole = recordParser(options, context, changesOf);
  return { general: wholeLines(context.cursor, whole), whole };
}

export function jsonReader(options: JsonOptions, context: ReaderContext, layout: JsonLayout): FormatReader {
  const dialect = jsonDialect(options, context);
  const members = new Map(layout.members);
  const { converters, toRow } = jsonRows(dialect, context, (record, index) => {
    const { name } = context.columns[index]!;
    return record.get(record.has(name) ? name : (members.get(name) ?? name));
  });
  const inserts = (values: Json[]): Change[] => values.flat().map((record) => [INSERT, toRow(record)]);
  if (layout.document)
    return {
      fast: undefined,
      general: documentReader(layout.document, context.cursor, recordParser(options, context, inserts)),
    };
  // The generated reader cannot tell a missing member from a null one, and has a depth of its own.
  const needsParser = context.isStrict || dialect.needsAllFields || options.get("json.max-depth") < 1000;
  // It knows one name for each column, so it declines a record that may have the other.
  const columns = context.columns.map(({ name, type }) =>
    members.has(name) ? { name: members.get(name)!, type: withNullability(type, false) } : { name, type },
  );
  for (const name of members.keys()) context.unseen.delete(name);
  const timestamps = options.get("json.timestamp-format.standard");
  return {
    fast: needsParser
      ? undefined
      : compileJsonReader({ ...context, columns }, converters, timestamps, dialect.epochUnit),
    ...jsonLineReader(options, context, inserts),
  };
}

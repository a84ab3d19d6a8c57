// JSON lines: one object on each line, or an array of them.
import { isUtf8 } from "node:buffer";
import { quote } from "../../plan/diagnostics.js";
import type { JsonOptions } from "../../plan/formats.js";
import { type Json, JsonSyntaxError, parseJson, printJson } from "../../plan/json.js";
import { DataError } from "../errors.js";
import { type ChangeKind, INSERT, type Row } from "../values/value.js";
import {
  badValue,
  type FormatReader,
  type GeneralReader,
  missingValue,
  notUtf8,
  type ReaderContext,
  wholeLines,
} from "./format.js";
import { compileJsonReader } from "./json-fast.js";
import { type JsonConverter, jsonConverter } from "./json-values.js";
import { spellingHint } from "./text-values.js";

const ONE_PER_LINE = "Each line must hold one whole JSON object.";

export type Change = readonly [kind: ChangeKind, row: Row];

export interface JsonRows {
  readonly converters: ReadonlyMap<number, JsonConverter>;
  /** Gives the columns that the job reads. */
  toRow(record: Json): Row;
}

export function jsonRows(options: JsonOptions, context: ReaderContext): JsonRows {
  const { columns, projection } = context;
  const timestamps = options.get("json.timestamp-format.standard");
  const ignoresErrors = options.get("json.ignore-parse-errors");
  const needsAllFields = options.get("json.fail-on-missing-field");
  const readsTree = !options.get("json.decode.json-parser.enabled");
  const labelOf = (index: number): string => `column ${quote(columns[index]!.name)}`;
  const converters = new Map(
    projection.map((index) => {
      const doubt = (message: string): void => context.note(labelOf(index), `${labelOf(index)}: ${message}.`);
      const dialect = {
        format: "json",
        timestamps,
        ignoresErrors,
        needsAllFields,
        readsTree,
        doubt,
      } as const;
      return [index, jsonConverter(columns[index]!.type, dialect)];
    }),
  );

  function toRow(record: Json): Row {
    if (!(record instanceof Map))
      throw new DataError(`${quote(printJson(record))} is not an object.`, ONE_PER_LINE);
    return projection.map((index) => {
      const column = columns[index]!;
      const json = record.get(column.name);
      if (json === undefined && needsAllFields) {
        throw new DataError(`${labelOf(index)} is missing, and json.fail-on-missing-field is set.`);
      }
      const value = converters.get(index)!(json ?? null);
      if (value !== undefined && (value !== null || column.type.nullable)) return value;
      if (json === undefined || json === null) {
        throw missingValue(labelOf(index), json === null ? "it is null" : "the record lacks it");
      }
      const written = typeof json === "string" ? json : printJson(json);
      throw badValue(labelOf(index), column, written, valueHint(written, index));
    });
  }

  function valueHint(written: string, index: number): string | undefined {
    const isIso = timestamps === "SQL" && /^\d{4}-\d\d-\d\dT/.test(written);
    const hint = spellingHint(columns[index]!.type, timestamps);
    return hint && isIso ? `${hint} For this spelling, set timestampFormat to "ISO-8601".` : hint;
  }

  return { converters, toRow };
}

/** Reads one line of JSON at a time. `changesOf` says what its value does to the table. */
export function jsonLineReader(
  options: JsonOptions,
  context: ReaderContext,
  changesOf: (json: Json) => Change[],
): GeneralReader {
  const { cursor } = context;
  const ignoresErrors = options.get("json.ignore-parse-errors");

  function parseLine(line: Buffer): Change[] {
    if (!isUtf8(line)) throw notUtf8();
    const text = line.toString();
    if (text.trim() === "") return [];
    try {
      return changesOf(parseJson(text));
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) throw error;
      throw new DataError(`column ${error.offset + 1} of ${quote(text)}: ${error.message}.`, ONE_PER_LINE);
    }
  }

  function changesIn(line: Buffer): Change[] {
    try {
      return parseLine(line);
    } catch (error) {
      if (!(ignoresErrors && error instanceof DataError)) throw error;
      context.skip();
      return [];
    }
  }

  return wholeLines(cursor, (line) => {
    for (const [kind, row] of changesIn(line)) context.emit(kind, ...row);
  });
}

export function jsonReader(options: JsonOptions, context: ReaderContext): FormatReader {
  const { converters, toRow } = jsonRows(options, context);
  const inserts = (json: Json): Change[] =>
    (Array.isArray(json) ? json : [json]).map((record) => [INSERT, toRow(record)]);
  return {
    // The generated reader cannot tell a missing member from a null one, and keeps numbers as they are spelt.
    fast:
      options.get("json.fail-on-missing-field") || !options.get("json.decode.json-parser.enabled")
        ? undefined
        : compileJsonReader(context, converters, options.get("json.timestamp-format.standard")),
    general: jsonLineReader(options, context, inserts),
  };
}

// JSON lines: one object on each line, or an array of them.
import { isUtf8 } from "node:buffer";
import type { JsonOptions } from "../../plan/connectors.js";
import { quote } from "../../plan/diagnostics.js";
import { type Json, JsonSyntaxError, parseJson, printJson } from "../../plan/json.js";
import { DataError } from "../errors.js";
import { INSERT, type Row } from "../values/value.js";
import {
  badValue,
  type FormatReader,
  INCOMPLETE,
  missingValue,
  NEWLINE,
  notUtf8,
  type ReaderContext,
} from "./format.js";
import { compileJsonReader } from "./json-fast.js";
import { jsonConverter } from "./json-values.js";
import { spellingHint } from "./text-values.js";

const ONE_PER_LINE = "Each line must hold one whole JSON object.";

export function jsonReader(options: JsonOptions, context: ReaderContext): FormatReader {
  const { columns, projection, cursor } = context;
  const timestamps = options.get("json.timestamp-format.standard");
  const ignoresErrors = options.get("json.ignore-parse-errors");
  const needsAllFields = options.get("json.fail-on-missing-field");
  const labelOf = (index: number): string => `column ${quote(columns[index]!.name)}`;
  const converters = new Map(
    projection.map((index) => {
      const doubt = (message: string): void => context.note(labelOf(index), `${labelOf(index)}: ${message}.`);
      const dialect = { format: "json", timestamps, ignoresErrors, needsAllFields, doubt } as const;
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

  function parseLine(line: Buffer): Row[] {
    if (!isUtf8(line)) throw notUtf8();
    const text = line.toString();
    if (text.trim() === "") return [];
    try {
      const json = parseJson(text);
      return (Array.isArray(json) ? json : [json]).map(toRow);
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) throw error;
      throw new DataError(`column ${error.offset + 1} of ${quote(text)}: ${error.message}.`, ONE_PER_LINE);
    }
  }

  function rowsOf(line: Buffer): Row[] {
    try {
      return parseLine(line);
    } catch (error) {
      if (!(ignoresErrors && error instanceof DataError)) throw error;
      context.skip();
      return [];
    }
  }

  return {
    // The generated reader cannot tell a missing member from a null one.
    fast: needsAllFields ? undefined : compileJsonReader(context, converters, timestamps),
    general(bytes, at, end, isEndOfFile) {
      const length = bytes.subarray(at, end).indexOf(NEWLINE);
      if (length < 0 && !isEndOfFile) return INCOMPLETE;
      const lineEnd = length < 0 ? end : at + length;
      for (const row of rowsOf(bytes.subarray(at, lineEnd))) context.emit(INSERT, ...row);
      cursor.line++;
      cursor.isFirstRecord = false;
      return Math.min(lineEnd + 1, end);
    },
  };
}

// Rows as lines of a file, or as messages.
import type { LineFormat } from "../../plan/formats.js";
import { type Field, rowOf } from "../../plan/types.js";
import type { ChangeKind, Row } from "../values/value.js";
import type { ByteWriter } from "./binary/bytes.js";
import { changelogWriter } from "./changelog/writer.js";
import { csvHeader, csvWriter } from "./csv/writer.js";
import { compileJsonWriter } from "./json/bytes.js";
import { jsonPrinter, jsonText } from "./json/writer.js";
import { rawWriter } from "./raw/raw.js";

export interface LineWriter {
  /** With `latin1`, each character of a line is one byte. */
  readonly encoding: "utf8" | "latin1";
  /** The first line of each file. */
  readonly header?: string | undefined;
  /** The line has no line break at its end. */
  lineOf(row: Row, kind: ChangeKind): string;
}

export function lineWriter(
  format: LineFormat,
  columns: readonly Field[],
  place: "file" | "message",
  isStrict: boolean,
): LineWriter {
  switch (format.name) {
    case "csv":
      return {
        encoding: "utf8",
        header: csvHeader(format, columns),
        lineOf: csvWriter(format.options, columns, place === "message", isStrict),
      };
    case "json":
      return { encoding: "utf8", lineOf: jsonPrinter(rowOf(columns), format.options) };
    case "raw":
      return { encoding: "latin1", lineOf: rawWriter(format.options, columns[0]!) };
    default:
      return { encoding: "utf8", lineOf: changelogWriter(format, jsonPrinter(rowOf(columns), format.json)) };
  }
}

/** A faster way to the same bytes, for the formats that have one. */
export function quickWriter(
  format: LineFormat,
  columns: readonly Field[],
): ((row: Row, writer: ByteWriter) => void) | undefined {
  if (format.name !== "json" || format.options.get("json.encode.ignore-null-fields")) return undefined;
  const members = columns.map((column) => ({
    ...column,
    label: `${jsonText(column.name)}:`,
    print: jsonPrinter(column.type, format.options),
  }));
  return compileJsonWriter(
    members,
    format.options.get("json.timestamp-format.standard") === "SQL" ? " " : "T",
  );
}

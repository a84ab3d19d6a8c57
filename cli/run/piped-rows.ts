// `run --format json` and `csv`.
import { takeFormat } from "../../plan/formats/index.js";
import { type Field, isNumber } from "../../plan/types.js";
import { lineWriter } from "../../runtime/formats/index.js";
import { plainPrinter } from "../../runtime/formats/json/writer.js";
import type { Host, ShownSink } from "../../runtime/operators/context.js";
import type { SinkWriter } from "../../runtime/operators/roles.js";
import { KIND_MARKS, type Printer } from "../../runtime/values/printing.js";
import type { ChangeKind, Row } from "../../runtime/values/value.js";

const BUFFER_LENGTH = 1 << 16;
/** What a spreadsheet takes for the start of a formula. */
const FORMULA = /^[=+\-@\t\r]/;

type LineOf = (kind: ChangeKind, row: Row) => string;

function jsonOf(columns: readonly Field[]): (row: Row) => string {
  const options = new Map([
    ["format", "json"],
    ["json.timestamp-format.standard", "ISO-8601"],
  ]);
  const { lineOf } = lineWriter(takeFormat(options, columns), columns, "file", false);
  return (row) => lineOf(row, 0);
}

function jsonLines({ name, columns, updates }: ShownSink, isAlone: boolean): LineOf {
  const print = jsonOf(columns);
  if (isAlone && !updates) return (_kind, row) => print(row);
  const sink = isAlone ? "" : `"sink":${JSON.stringify(name)},`;
  return (kind, row) => `{${sink}"op":"${KIND_MARKS[kind]}","row":${print(row)}}`;
}

function csvCell(text: string, escapesFormulas: boolean): string {
  const safe = escapesFormulas && FORMULA.test(text) ? `'${text}` : text;
  // Empty text is quoted, which tells it from null.
  return /[",\r\n]|^$/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function csvLines({ columns, updates }: ShownSink, escapesFormulas: boolean): [header: string, LineOf] {
  const cells = columns.map((column): Printer => {
    const print = plainPrinter(column.type);
    return (value) =>
      value === null ? "" : csvCell(print(value), escapesFormulas && !isNumber(column.type));
  });
  const names = [...(updates ? ["op"] : []), ...columns.map(({ name }) => name)];
  const marks = KIND_MARKS.map((mark) => (updates ? `${csvCell(mark, escapesFormulas)},` : ""));
  return [
    names.map((name) => csvCell(name, escapesFormulas)).join(","),
    (kind, row) => marks[kind] + cells.map((cell, index) => cell(row[index]!)).join(","),
  ];
}

export function pipedDisplay(
  format: "json" | "csv",
  host: Host,
  { isAlone, escapesFormulas }: { isAlone: boolean; escapesFormulas: boolean },
): (sink: ShownSink) => SinkWriter {
  let text = "";
  let hasHeader = false;

  function flush(): void {
    const full = text;
    text = "";
    if (full !== "") host.print(full, "stdout");
  }

  return (sink) => {
    const [header, lineOf] =
      format === "csv" ? csvLines(sink, escapesFormulas) : [undefined, jsonLines(sink, isAlone)];
    return {
      open() {
        if (header !== undefined && !hasHeader) text += `${header}\n`;
        hasHeader = true;
      },
      write(kind, row) {
        text += `${lineOf(kind, row)}\n`;
        if (text.length >= BUFFER_LENGTH) flush();
      },
      tick: flush,
      flush,
      close: flush,
    };
  };
}

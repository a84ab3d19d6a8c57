// Reads text with a table's readers alone, which is much quicker than building a job.
import { sourceConnectorOf } from "../../plan/connectors/index.js";
import { parseType } from "../../plan/type-text.js";
import { readTop } from "../../runtime/connectors/files/file-top.js";
import { DataError } from "../../runtime/errors.js";
import { newCursor, READ_PADDING } from "../../runtime/formats/format.js";
import { messageReader } from "../../runtime/formats/messages.js";
import { formatReader, RecordReader } from "../../runtime/formats/record-reader.js";
import { printerOf } from "../../runtime/values/printing.js";
import { unlikeFlink } from "../../runtime/values/spellings/flink-spellings.js";

export type Way = "fast" | "general" | "messages" | "strict";

/**
 * `columns` is such as `a INT; b STRING NOT NULL`. Gives a line for each row, bad record and failure.
 * With `messages`, each line of the text is one.
 */
export function readText(columns: string, options: Record<string, string>, text: string, way: Way = "fast") {
  const fields = columns.split("; ").map((column) => {
    const [, name, type] = /^(\S+) (.*)$/.exec(column)!;
    return { name: name!, type: parseType(type!) };
  });
  const printers = fields.map(({ type }) => printerOf(type));
  const [lines, notes]: string[][] = [[], []];
  const describe = ({ message, hint }: DataError) => `${message} ${hint ?? ""}`.trim();
  const context = {
    columns: fields,
    projection: [...fields.keys()],
    cursor: { ...newCursor(), budget: 1e6, isFirstRecord: way !== "messages" },
    isStrict: way === "strict",
    unseen: new Set<string>(),
    emit: (_kind, ...row) => lines.push(row.map((value, index) => printers[index]!(value)).join("|")),
    note: (_topic, message) => notes.push(message),
    forgive(_topic, finding) {
      if (way === "strict") throw unlikeFlink(finding);
      notes.push(finding);
    },
    skip: () => lines.push("skipped"),
    reject: (error) => lines.push(`bad: ${describe(error)}`),
  };
  const given = new Map(Object.entries({ connector: "filesystem", path: "in", ...options }));
  const spec = sourceConnectorOf({
    path: [],
    columns: fields,
    options: given,
    primaryKey: [],
    partitionKeys: [],
  });
  const padded = (own: string) => Buffer.concat([Buffer.from(own), Buffer.alloc(READ_PADDING, "9")]);
  try {
    if (way === "messages") {
      const read = messageReader(spec.format, context);
      for (const line of text.replace(/\n$/, "").split("\n")) read(padded(line), 0, Buffer.byteLength(line));
    } else {
      const window = { bytes: padded(text), start: 0, end: Buffer.byteLength(text), isEndOfFile: true };
      const { fast, general } = formatReader(spec.format, context, readTop(window, spec, context));
      const reader = new RecordReader({ fast: way === "fast" ? fast : undefined, general }, context);
      reader.read(window.bytes, window.start, window.end, true);
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    lines.push(`failed: ${describe(error)}`);
  }
  return { lines, notes };
}

/** One column's texts, in each format and through each reader. The first row is there so that fast readers get the rest. */
export function readEveryWay(type: string, texts: readonly string[], options: Record<string, string> = {}) {
  const prefixed = (format: string) => ({
    format,
    ...Object.fromEntries(Object.entries(options).map(([key, value]) => [`${format}.${key}`, value])),
  });
  const cell = (text: string) => (/[",\r\n]|^ /.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const rows = ["0,\\N", ...texts.map((text) => `1,${cell(text)}`)].map((line) => `${line}\n`).join("");
  const objects = [null, ...texts].map((v) => `${JSON.stringify({ k: 1, v })}\n`).join("");
  const inputs = {
    csv: [prefixed("csv"), rows],
    header: [{ ...prefixed("csv"), "csv.header": '["k","v"]' }, `k,v\n${rows}`],
    json: [prefixed("json"), objects],
  } as const;
  const results: Record<string, string[]> = {};
  for (const [name, [given, text]] of Object.entries(inputs))
    for (const way of ["fast", "general", ...(name === "header" ? [] : ["messages"])] as Way[])
      results[`${name} ${way}`] = readText(`k INT; v ${type}`, given, text, way)
        .lines.slice(1)
        .map((line) => line.replace(/^1\|/, "").replace(/column (2 \(v\)|"v")/, "v"));
  return results;
}

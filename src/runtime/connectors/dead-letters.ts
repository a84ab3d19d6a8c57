// Keeps the records that a source cannot read, as JSON lines that are committed like any other output.
import { connectorOf, type FilesystemSpec } from "../../plan/connectors.js";
import type { CatalogTable } from "../../plan/tables.js";
import { BIGINT, STRING } from "../../plan/types.js";
import type { OperatorContext } from "../operators/operator.js";
import { fileSink } from "./file-sink.js";
import type { SinkWriter } from "./sink-writer.js";

const COLUMNS = [
  { name: "file", type: STRING },
  { name: "line", type: BIGINT },
  { name: "reason", type: STRING },
  { name: "text", type: STRING },
  { name: "base64", type: STRING },
];

/** An operator has one record of unkeyed state, so the files are noted in the source's own. */
export function deadLetterWriter(
  source: CatalogTable,
  folder: string,
  record: object,
  context: OperatorContext,
): SinkWriter {
  const options = new Map([
    ["connector", "filesystem"],
    ["format", "json"],
    ["path", folder],
    // Each file ends within a second, and is then committed by the next checkpoint.
    ["sink.rolling-policy.rollover-interval", "1 s"],
    ["sink.rolling-policy.check-interval", "1 s"],
  ]);
  const table = {
    path: source.path,
    columns: COLUMNS,
    primaryKey: [],
    partitionKeys: [],
    comment: undefined,
    options,
  };
  return fileSink(table, connectorOf(table) as FilesystemSpec, context, (initial) =>
    Object.assign(record, initial),
  );
}

export function deadLetter(file: string, line: number, reason: string, bytes: Buffer): (string | number)[] {
  return [file, line, reason, bytes.toString(), bytes.toString("base64")];
}

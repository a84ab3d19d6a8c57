// What a file source does with a record that is out of the ordinary: notes it, forgives it, skips it or keeps it.
import { relative } from "node:path";
import { connectorOf, type FilesystemSpec, runtimeOnlyOptions } from "../../plan/connectors.js";
import { refuse } from "../../plan/diagnostics.js";
import { type CatalogTable, tableName } from "../../plan/tables.js";
import { BIGINT, STRING } from "../../plan/types.js";
import { DataError } from "../errors.js";
import { localPath } from "../files.js";
import type { ReaderContext } from "../formats/format.js";
import type { OperatorContext } from "../operators/operator.js";
import { INSERT } from "../values/value.js";
import { fileSink } from "./file-sink.js";
import type { InputFile } from "./input-files.js";
import type { SinkWriter } from "./sink-writer.js";

const LETTER_COLUMNS = [
  { name: "file", type: STRING },
  { name: "line", type: BIGINT },
  { name: "reason", type: STRING },
  { name: "text", type: STRING },
  { name: "base64", type: STRING },
];

/** JSON lines that are committed like any other output. An operator has one `record` of unkeyed state, so the files are noted there. */
export function deadLetterWriter(
  source: CatalogTable,
  connector: FilesystemSpec,
  record: object,
  context: OperatorContext,
): SinkWriter | undefined {
  const folder = connector.options.get("source.dead-letter.path");
  if (folder === undefined) return undefined;
  const below = relative(localPath(connector.path, "path"), localPath(folder, "deadLetter"));
  // It is safe outside the source's folder, or under a hidden name.
  if (!/(^|[\\/])[._]/.test(below))
    refuse("bad-option", `table ${tableName(source)} would read its own dead letters.`, {
      hint: "Put them in another folder.",
    });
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
    columns: LETTER_COLUMNS,
    primaryKey: [],
    partitionKeys: [],
    comment: undefined,
    options,
  };
  return fileSink(table, connectorOf(table) as FilesystemSpec, context, (initial) =>
    Object.assign(record, initial),
  );
}

export function irregularityHandlers(
  table: CatalogTable,
  connector: FilesystemSpec,
  deadLetters: SinkWriter | undefined,
  position: () => { readonly file: InputFile; readonly line: number },
  { options, host, counters }: OperatorContext,
): Pick<ReaderContext, "note" | "skip" | "forgive" | "reject"> {
  const isStrict = options.get("millrace.strict");
  const [foreign] = runtimeOnlyOptions(table);
  if (isStrict && foreign) refuse("bad-option", `this run is strict, and Flink has no option ${foreign}.`);
  const goesOn = connector.options.get("source.on-bad-record") !== "fail";
  const noted = new Set<string>();

  function note(topic: string, message: string): void {
    if (noted.has(topic)) return;
    noted.add(topic);
    host.note(`${position().file.path}:${position().line}: ${message}`);
  }

  return {
    note,
    skip: () => counters.skipped++,
    forgive(topic, finding, remedy) {
      if (isStrict) throw new DataError(`${finding}, which Flink would not read.`, remedy);
      note(topic, `${finding}. ${remedy}`);
    },
    reject(error, record) {
      if (!goesOn) throw error;
      counters.skipped++;
      note("bad record", `${error.message} It is the first bad record of ${tableName(table)}.`);
      const { file, line } = position();
      deadLetters?.write(INSERT, [
        file.name,
        line,
        error.message,
        record.toString(),
        record.toString("base64"),
      ]);
    },
  };
}

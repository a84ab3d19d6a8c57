import { filesystemSpec } from "../../../plan/connectors/filesystem.js";
import type { Field } from "../../../plan/types.js";
import type { SinkWriter } from "../../operators/roles.js";
import { fileSink } from "./file-sink.js";
import type { SinkContext } from "./partition-commit.js";

/** JSON lines that are committed like any other output. Their files are noted in `record`, which a checkpoint must hold. */
export function deadLetterSink(
  path: readonly string[],
  folder: string,
  columns: readonly Field[],
  record: object,
  context: SinkContext,
): SinkWriter {
  const options = new Map([
    ["format", "json"],
    ["path", folder],
    // Each file ends within a second, and is then committed by the next checkpoint.
    ["sink.rolling-policy.rollover-interval", "1 s"],
    ["sink.rolling-policy.check-interval", "1 s"],
  ]);
  const connector = filesystemSpec(options, columns);
  const table = { path, columns, primaryKey: [], partitionKeys: [], comment: undefined, options };
  return fileSink({ table, connector, mode: "append" }, context, (initial) => Object.assign(record, initial));
}

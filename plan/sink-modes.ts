// What a file sink does about the output that is already in its folder.

import type { FilesystemSpec } from "./connectors/filesystem.js";
import { sinkConnectorOf, traitsOf } from "./connectors/index.js";
import { concerning, refuse } from "./diagnostics.js";
import type { PlanNode, SinkNode } from "./nodes/index.js";
import { choiceKind, parseOption } from "./options/kinds.js";
import { isEndless } from "./state/growth.js";
import { givenName } from "./state-names.js";
import { tableName } from "./tables.js";

const SINK_MODES = ["append", "overwrite", "overwrite-partitions"] as const;
export type SinkMode = (typeof SINK_MODES)[number];

/** In a sink's node, where Flink ignores it. */
export const SINK_MODE = "millrace.sink.mode";

/** Undefined for a sink that must find no output. A plan from SQL has no names for its state, and does what SQL says. */
export function sinkModeOf(node: SinkNode): SinkMode | undefined {
  const given = node.configuration.get(SINK_MODE);
  if (given !== undefined) return parseOption("mode", choiceKind(...SINK_MODES), given);
  if (node.dynamicTableSink.abilities?.some(({ overwrite }) => overwrite)) return "overwrite-partitions";
  return givenName(node) === undefined ? "append" : undefined;
}

export function overwrites(mode: SinkMode | undefined): boolean {
  return mode !== undefined && mode !== "append";
}

/** `nodes` are all of the job's, since such output waits for the whole job to end. */
export function checkSinkMode(node: SinkNode, nodes: readonly PlanNode[]): void {
  const { table } = node.dynamicTableSink;
  const mode = sinkModeOf(node);
  if (!traitsOf(table).isFiles) {
    if (overwrites(mode) || node.configuration.has(SINK_MODE))
      refuse(
        "bad-option",
        `table ${tableName(table)}: only the filesystem connector has a mode, or can overwrite.`,
      );
    return;
  }
  const isSingle = (sinkConnectorOf(table) as FilesystemSpec).options.get("sink.single-file");
  concerning(`table ${tableName(table)}`, () => {
    const appends = node.configuration.get(SINK_MODE) === "append";
    if (isSingle && (table.partitionKeys.length > 0 || appends))
      refuse("bad-option", `singleFile cannot go with ${appends ? 'mode "append"' : "partitionBy"}.`, {
        hint: "Write a folder.",
      });
    if ((isSingle || overwrites(mode)) && isEndless(nodes))
      refuse(
        "bad-option",
        `${isSingle ? "singleFile" : "overwriting"} waits for the job to end, and this job never does.`,
        {
          hint: 'Write a folder, with mode: "append" if it has output.',
        },
      );
  });
}

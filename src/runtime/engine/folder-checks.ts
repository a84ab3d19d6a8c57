// Keeps a job from reading its own dead letters, and from overwriting what it reads or writes elsewhere.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { connectorName } from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { checkSinkMode, overwrites, sinkModeOf } from "../../plan/sink-modes.js";
import { isGlob } from "../../plan/table-files.js";
import { type CatalogTable, tableName } from "../../plan/tables.js";
import { localPath } from "../files.js";

/** Through any links, as far as the path exists. */
function realPath(path: string): string {
  const whole = resolve(path);
  return existsSync(whole) ? realpathSync(whole) : join(realPath(dirname(whole)), basename(whole));
}

/** Whether listing `folder` would come upon `path`. */
function shows(folder: string, path: string): boolean {
  const way = relative(realPath(folder), realPath(path));
  return !isAbsolute(way) && !/(^|[\\/])[._]/.test(way);
}

function pathIn(table: CatalogTable, option: string): string[] {
  const path = table.options.get(option);
  const isLocal = option !== "path" || connectorName(table) === "filesystem";
  return path !== undefined && isLocal ? [localPath(path, `table ${tableName(table)}`)] : [];
}

/** Whether a source at `path` reads anything in `place`, or would once files like these were there. */
async function reads(path: string, place: string, names: readonly string[]): Promise<boolean> {
  if (!isGlob(path)) return shows(path, place) || shows(place, path);
  const { filesMatching, mayMatch, splitGlob } = await import("../../plan/globs.js");
  if (names.some((name) => mayMatch(path, join(place, name)))) return true;
  return existsSync(splitGlob(path)[0]) && filesMatching(path).some((file) => shows(place, file.path));
}

export async function checkFolders(nodes: readonly PlanNode[]): Promise<void> {
  const sources = nodes.flatMap((node) => ("scanTableSource" in node ? node.scanTableSource.table : []));
  const sinks = nodes.filter((node) => node.type === "stream-exec-sink_1");
  for (const table of sources)
    for (const letters of pathIn(table, "source.dead-letter.path"))
      for (const path of pathIn(table, "path"))
        if (isGlob(path) ? await reads(path, letters, ["part-0.json"]) : shows(path, letters))
          refuse("bad-option", `table ${tableName(table)} would read its own dead letters.`, {
            hint: "Put them in another folder.",
          });
  for (const sink of sinks) checkSinkMode(sink, nodes);
  for (const sink of sinks.filter((node) => overwrites(sinkModeOf(node)))) {
    const { table } = sink.dynamicTableSink;
    const [place] = pathIn(table, "path") as [string];
    const clash = (other: CatalogTable, how: string): never =>
      refuse(
        "bad-option",
        `table ${tableName(table)} cannot overwrite ${place}, since table ${tableName(other)} ${how} there.`,
        {
          hint: "Give it a path of its own.",
        },
      );
    const overlaps = (path: string): boolean => shows(path, place) || shows(place, path);
    for (const source of sources) {
      for (const path of pathIn(source, "path")) if (await reads(path, place, [])) clash(source, "reads");
      if (pathIn(source, "source.dead-letter.path").some((path) => shows(place, path)))
        clash(source, "writes");
    }
    for (const { dynamicTableSink: other } of sinks.filter((node) => node !== sink))
      if (pathIn(other.table, "path").some(overlaps)) clash(other.table, "writes");
  }
}

// Keeps a job from reading its own dead letters, and from overwriting what it reads or writes elsewhere.
import { isAbsolute, relative } from "node:path";
import { traitsOf } from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import { isScan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { checkSinkMode, overwrites, sinkModeOf } from "../../plan/sink-modes.js";
import { type CatalogTable, tableName } from "../../plan/tables.js";
import { join } from "../storage/paths.js";
import { exists, storageOf, storagePath } from "../storage/storage.js";
import { isGlob } from "../storage/table-files.js";

/** Whether listing `folder` would come upon any of the paths. */
async function shows(folder: string, paths: readonly string[]): Promise<boolean> {
  const top = await storageOf(folder).resolve(folder);
  for (const path of paths) {
    const way = relative(top, await storageOf(path).resolve(path));
    if (!isAbsolute(way) && !/(^|[\\/])[._]/.test(way)) return true;
  }
  return false;
}

async function overlap(a: string, b: string): Promise<boolean> {
  return (await shows(a, [b])) || shows(b, [a]);
}

function pathIn(table: CatalogTable, option: string): string[] {
  const path = table.options.get(option);
  const isLocal = option !== "path" || traitsOf(table).isFiles;
  return path !== undefined && isLocal ? [storagePath(path, `table ${tableName(table)}`)] : [];
}

/** Whether a source at `path` reads anything in `place`, or would once files like these were there. */
async function reads(path: string, place: string, names: readonly string[]): Promise<boolean> {
  if (!(await isGlob(path))) return overlap(path, place);
  const { filesMatching, mayMatch, splitGlob } = await import("../storage/globs.js");
  for (const name of names) if (await mayMatch(path, join(place, name))) return true;
  const files = (await exists((await splitGlob(path))[0])) ? await filesMatching(path) : [];
  return shows(
    place,
    files.map((file) => file.path),
  );
}

export async function checkFolders(nodes: readonly PlanNode[]): Promise<void> {
  const sources = nodes.flatMap((node) => (isScan(node) ? node.scanTableSource.table : []));
  const sinks = nodes.filter((node) => node.type === "stream-exec-sink_1");
  for (const table of sources)
    for (const letters of pathIn(table, "source.dead-letter.path"))
      for (const path of pathIn(table, "path"))
        if (await ((await isGlob(path)) ? reads(path, letters, ["part-0.json"]) : shows(path, [letters])))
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
    for (const source of sources) {
      for (const path of pathIn(source, "path")) if (await reads(path, place, [])) clash(source, "reads");
      if (await shows(place, pathIn(source, "source.dead-letter.path"))) clash(source, "writes");
    }
    for (const { dynamicTableSink: other } of sinks.filter((node) => node !== sink))
      for (const path of pathIn(other.table, "path"))
        if (await overlap(path, place)) clash(other.table, "writes");
  }
}

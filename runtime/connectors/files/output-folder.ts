// What a file sink finds in its folder before it writes there.
import { basename, dirname } from "node:path";
import { refuse } from "../../../plan/diagnostics.js";
import { overwrites, type SinkMode } from "../../../plan/sink-modes.js";
import { awaitIo } from "../../errors.js";
import { join } from "../../storage/paths.js";
import { exists, storageOf } from "../../storage/storage.js";
import { isHidden } from "../../storage/table-files.js";

/** Ours, Flink's and Spark's. A name that a person chose has no UUID in it. */
const PART_FILE = /^part-.*[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/;

export function isPartFile(name: string): boolean {
  return PART_FILE.test(basename(name));
}

/** The names below the root of all that is in it and in its partitions. Any other folder counts as one name. */
export async function namesIn(root: string, folder = ""): Promise<string[]> {
  const storage = storageOf(root);
  if (storage.walk)
    return [
      ...new Set(
        [...(await storage.walk(root)).keys()].map((name) => /^([^/]*=[^/]*\/)*[^/]*/.exec(name)![0]),
      ),
    ];
  const names: string[][] = [];
  for (const name of (await exists(root)) ? await storage.list(join(root, folder)) : []) {
    const isPartition =
      name.includes("=") && (await storage.status(join(root, folder, name)))?.kind === "folder";
    names.push(isPartition ? await namesIn(root, `${folder}${name}/`) : [folder + name]);
  }
  return names.flat();
}

/** With a slash at its end, or "". */
export function folderOfName(name: string): string {
  return name.includes("/") ? `${dirname(name)}/` : "";
}

function hasOutput(table: string, place: string, modes: string): never {
  return refuse("output-exists", `table ${table} starts afresh, but ${place}.`, {
    hint: `Remove it, or give the sink a mode: ${modes}.`,
  });
}

/** Refuses a folder that already has output, for a job that starts afresh. */
export async function checkFolder(root: string, table: string, mode: SinkMode | undefined): Promise<void> {
  if (mode === "append") return;
  const visible = (await awaitIo(`write to ${root}`, namesIn(root))).filter(
    (name) => !isHidden(basename(name)),
  );
  if (!overwrites(mode) && visible.some((name) => basename(name).startsWith("part-")))
    hasOutput(table, `${root} already holds output`, '"append", "overwrite" or "overwrite-partitions"');
  const other = overwrites(mode) ? visible.find((name) => !isPartFile(name)) : undefined;
  if (other !== undefined)
    refuse(
      "output-exists",
      `table ${table} cannot overwrite ${root}, because ${other} in it is no part file.`,
      {
        hint: "Move that away, or write to a folder of the job's own.",
      },
    );
}

/** Refuses a `singleFile` that already exists, for a job that starts afresh. */
export async function checkFile(path: string, table: string, mode: SinkMode | undefined): Promise<void> {
  const found = await awaitIo(`write ${path}`, storageOf(path).status(path));
  if ((found && found.kind !== "file") || /[\\/]$/.test(path))
    refuse("bad-option", `table ${table} writes a single file, and ${path} is no file.`);
  if (found && !overwrites(mode)) hasOutput(table, `${path} already exists`, '"overwrite"');
}

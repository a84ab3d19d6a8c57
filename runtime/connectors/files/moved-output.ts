// Finds a checkpoint's files again when the sink's folder has been moved, or mounted elsewhere.
import { basename, relative } from "node:path";
import { join } from "../../storage/paths.js";
import { namesIn } from "./output-folder.js";
import type { PreparedFile } from "./part-file.js";

/** Gives a function from a path that the checkpoint has to the path that it has now. Undefined if nothing has moved. */
export async function mover(
  files: readonly PreparedFile[],
  root: string,
): Promise<((path: string) => string) | undefined> {
  const strayed = files.filter(({ path }) => relative(root, path).startsWith(".."));
  if (strayed.length === 0) return undefined;
  // The name of a part file is unique, and one that is there shows how the two folders correspond.
  const names = new Map((await namesIn(root)).map((name) => [basename(name), name]));
  for (const path of strayed.flatMap((file) => [
    file.hiddenPath,
    ...(basename(file.path).startsWith("part-") ? [file.path] : []),
  ])) {
    const name = names.get(basename(path));
    if (name === undefined || !path.endsWith(name)) continue;
    const formerRoot = path.slice(0, -name.length);
    return (former) => (former.startsWith(formerRoot) ? join(root, former.slice(formerRoot.length)) : former);
  }
  return undefined;
}

// Which files a table's path stands for.
import { basename } from "node:path";
import { quote } from "../../plan/diagnostics.js";
import { DataError, notFound } from "../errors.js";
import type { FileStatus } from "./interface.js";
import { join } from "./paths.js";
import { exists, storageOf } from "./storage.js";

export interface InputFile {
  /** Its path below the source's folder, so that positions survive moving the folder. */
  readonly name: string;
  readonly path: string;
  readonly size: number;
  readonly modified: number;
  readonly id: string;
  readonly tag?: string | undefined;
  /** For a Hive partition, which may be anywhere: a path whose folders name its values. */
  readonly partition?: string | undefined;
}

/** `name` is empty for a source that is one file. */
export function inputFile(name: string, path: string, { size, modified, id, tag }: FileStatus): InputFile {
  return { name: name || basename(path), path, size, modified, id, ...(tag && { tag }) };
}

/** As in Flink, a name that starts with "." or "_" is hidden. */
export function isHidden(name: string): boolean {
  return /^[._]/.test(name);
}

/** A path that exists as it is written is no glob. */
export async function isGlob(path: string): Promise<boolean> {
  return /\*|\?|\[.+\]|\{.+\}/.test(path) && !(await exists(path));
}

/** In the order of code units, except that a run of digits counts as a number, so that `part-10` follows `part-9`. */
export function inNameOrder(names: readonly string[]): string[] {
  const numberKey = (digits: string): string => `0${String.fromCharCode(digits.length)}${digits}`;
  const keyOf = (name: string): string =>
    `${name.replaceAll("/", "\x01").replace(/0*(\d+)/g, (_, digits) => numberKey(digits))}\0${name}`;
  const keyed = names.map((name) => ({ name, key: keyOf(name) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ name }) => name);
}

/**
 * In name order, subfolders included. `starts` are the paths below the root to look in.
 * `onSpecial` is told of what is neither a file nor a folder, such as a pipe.
 */
export async function filesUnder(
  root: string,
  onSpecial?: (path: string) => void,
  starts: readonly string[] = [""],
): Promise<InputFile[]> {
  const files: InputFile[] = [];
  const storage = storageOf(root);
  const top = await storage.status(root);
  if (storage.walk && top?.kind === "folder") {
    const found = await storage.walk(root);
    const names =
      starts[0] === ""
        ? inNameOrder([...found.keys()].filter((name) => !name.split("/").some(isHidden)))
        : starts;
    const odd = names.find((name) => /^\/|\/\/|\/$/.test(name));
    if (odd !== undefined)
      throw new DataError(
        `${root} has an object ${quote(odd)}, with a slash too many for a file.`,
        "Rename it.",
      );
    return names
      .filter((name) => found.has(name))
      .map((name) => inputFile(name, join(root, name), found.get(name)!));
  }
  const visit = async (name: string): Promise<void> => {
    const path = name ? join(root, name) : root;
    const status = name ? await storage.status(path) : top;
    if (!status && name === "") throw notFound(path);
    if (status?.kind === "file") files.push(inputFile(name, path, status));
    if (status?.kind === "other") onSpecial?.(path);
    if (status?.kind !== "folder") return;
    const children = (await storage.list(path)).filter((child) => !isHidden(child));
    for (const child of inNameOrder(children)) await visit(name ? `${name}/${child}` : child);
  };
  for (const start of starts) await visit(start);
  return files;
}

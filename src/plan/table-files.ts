// Which files a table's path stands for.
import { existsSync, readdirSync, type Stats, statSync } from "node:fs";
import { basename, join } from "node:path";

export interface InputFile {
  /** Its path below the source's folder, so that positions survive moving the folder. */
  readonly name: string;
  readonly path: string;
  readonly size: number;
  readonly modified: number;
  /** It stays through a rename. A new file may get a deleted one's inode, but not its time of birth. */
  readonly id: string;
}

/** `name` is empty for a source that is one file. */
export function inputFile(name: string, path: string, stats: Stats): InputFile {
  const hasBirth = stats.birthtimeMs > 0;
  return {
    name: name || basename(path),
    path,
    size: stats.size,
    modified: stats.mtimeMs,
    id: hasBirth ? `${stats.ino} ${stats.birthtimeMs}` : path,
  };
}

/** As in Flink, a name that starts with "." or "_" is hidden. */
export function isHidden(name: string): boolean {
  return /^[._]/.test(name);
}

/** A path that exists as it is written is no glob. */
export function isGlob(path: string): boolean {
  return /\*|\?|\[.+\]|\{.+\}/.test(path) && !existsSync(path);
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
export function filesUnder(
  root: string,
  onSpecial?: (path: string) => void,
  starts: readonly string[] = [""],
): InputFile[] {
  const files: InputFile[] = [];
  const visit = (name: string): void => {
    const path = name ? join(root, name) : root;
    const stats = statSync(path, { throwIfNoEntry: name === "" });
    if (stats?.isFile()) {
      files.push(inputFile(name, path, stats));
    } else if (stats?.isDirectory()) {
      const children = readdirSync(path).filter((child) => !isHidden(child));
      for (const child of inNameOrder(children)) visit(name ? `${name}/${child}` : child);
    } else if (stats) {
      onSpecial?.(path);
    }
  };
  starts.forEach(visit);
  return files;
}

// Finds a source's files, and tells whether one has changed.
import { closeSync, openSync, readSync } from "node:fs";
import { resolve, sep } from "node:path";
import type { FilesystemSpec } from "../../plan/connectors/filesystem.js";
import { filesUnder, type InputFile, isGlob } from "../../plan/table-files.js";
import { DataError, errorCode, ioFailure } from "../errors.js";
import { compileJavaRegex } from "../values/java-regex.js";

function onSpecial(path: string): never {
  throw new DataError(`${path} is neither a file nor a folder.`);
}

export function listFiles(root: string): InputFile[] {
  return filesUnder(root, onSpecial);
}

export function listIfThere(path: string): InputFile[] {
  try {
    return listFiles(path);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return [];
    throw ioFailure(`read ${path}`, error);
  }
}

/** Gives a function that lists a source's files. As in Flink, its pattern must match the whole of an absolute path. */
export async function fileLister(
  table: string,
  root: string,
  { options }: FilesystemSpec,
  mayBeEmpty: boolean,
): Promise<() => InputFile[]> {
  const list = isGlob(root) ? (await import("../../plan/globs.js")).filesMatching : filesUnder;
  const pattern = options.get("source.path.regex-pattern");
  const regex = pattern === undefined ? undefined : compileJavaRegex(`\\A(?:${pattern})\\z`);
  const absent = (what: string): DataError =>
    new DataError(
      `table ${table} reads ${root}, ${what}.`,
      `A relative path starts from the working directory, ${process.cwd()}.`,
    );
  return () => {
    try {
      const files = list(root, onSpecial).filter(
        ({ path }) => regex?.test(resolve(path).replaceAll(sep, "/")) ?? true,
      );
      if (files.length === 0 && !mayBeEmpty && (regex || list !== filesUnder))
        throw absent("where no file matches");
      return files;
    } catch (error) {
      throw errorCode(error) === "ENOENT" ? absent("which does not exist") : ioFailure(`read ${root}`, error);
    }
  };
}

/** Hashing more would slow reading, so a larger file is known by its size and time alone. */
const LARGEST_HASHED = 1 << 20;

export function contentHash({ path, size }: InputFile): number | null {
  if (size > LARGEST_HASHED) return null;
  const bytes = Buffer.alloc(size);
  const descriptor = openSync(path, "r");
  try {
    readSync(descriptor, bytes, 0, size, 0);
  } finally {
    closeSync(descriptor);
  }
  // FNV-1a. Checkpoints store it.
  let hash = 0x811c9dc5;
  for (let index = 0; index < size; index++) hash = Math.imul(hash ^ bytes[index]!, 0x01000193);
  return hash >>> 0;
}

export type FileVersion = { size: number; modified: number; hash: number | null };

/** A small file that was only touched or copied passes, and `known` takes its new time. */
export function checkUnchanged(file: InputFile, known: FileVersion): void {
  if (file.size === known.size && file.modified === known.modified) return;
  if (file.size === known.size && known.hash !== null && contentHash(file) === known.hash) {
    known.modified = file.modified;
    return;
  }
  const how =
    file.size === known.size ? "it was modified" : `it had ${known.size} bytes and now has ${file.size}`;
  throw new DataError(
    `${file.path} changed after the job began to read it: ${how}.`,
    'Put the file back as it was. Add rows as a new file: write it under a name that starts with "." and then rename it.',
  );
}

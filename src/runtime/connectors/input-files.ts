// Finds a source's files.
import { statSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import type { FilesystemSpec } from "../../plan/connectors/filesystem.js";
import { filesUnder, type InputFile, isGlob } from "../../plan/table-files.js";
import { DataError, errorCode, ioFailure } from "../errors.js";
import { compileJavaRegex } from "../values/java-regex.js";
import { FollowedFolder } from "./followed-folder.js";

function onSpecial(path: string): never {
  throw new DataError(`${path} is neither a file nor a folder.`);
}

function listFiles(root: string): InputFile[] {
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

/** Gives a source's files, or undefined if they are as they were. */
export type FileLister = (isThorough: boolean) => InputFile[] | undefined;

/** As in Flink, its pattern must match the whole of an absolute path. */
export async function fileLister(
  table: string,
  root: string,
  { options }: FilesystemSpec,
  mayBeEmpty: boolean,
): Promise<FileLister> {
  const list = isGlob(root) ? (await import("../../plan/globs.js")).filesMatching : filesUnder;
  const followed =
    list === filesUnder && options.get("source.monitor-interval") !== undefined
      ? new FollowedFolder(root, onSpecial)
      : undefined;
  const pattern = options.get("source.path.regex-pattern");
  const regex = pattern === undefined ? undefined : compileJavaRegex(`\\A(?:${pattern})\\z`);
  const absent = (what: string): DataError =>
    new DataError(
      `table ${table} reads ${root}, ${what}.`,
      `A relative path starts from the working directory, ${process.cwd()}.`,
    );
  return (isThorough) => {
    try {
      const files = (followed ? followed.look(isThorough) : list(root, onSpecial))?.filter(
        ({ path }) => regex?.test(resolve(path).replaceAll(sep, "/")) ?? true,
      );
      if (files?.length === 0 && !mayBeEmpty && (regex || list !== filesUnder))
        throw absent("where no file matches");
      return files;
    } catch (error) {
      throw errorCode(error) === "ENOENT" ? absent("which does not exist") : ioFailure(`read ${root}`, error);
    }
  };
}

/** Gives a function from a file's name in a source to the path that it would have. */
export async function pathFinder(root: string): Promise<(name: string) => string> {
  const [base] = isGlob(root) ? (await import("../../plan/globs.js")).splitGlob(root) : [root];
  const isFolder = isGlob(root) || statSync(base, { throwIfNoEntry: false })?.isDirectory();
  return (name) => join(isFolder ? base : dirname(base), name);
}

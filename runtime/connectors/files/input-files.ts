// Finds a source's files.
import { dirname, resolve, sep } from "node:path";
import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { DataError, errorCode, ioFailure } from "../../errors.js";
import { compileJavaRegex } from "../../functions/java-regex.js";
import { bucketAndKey, isInBucket, join } from "../../storage/paths.js";
import { storageOf } from "../../storage/storage.js";
import { filesUnder, type InputFile, isGlob } from "../../storage/table-files.js";
import { FollowedFolder } from "./followed-folder.js";

function onSpecial(path: string): never {
  throw new DataError(`${path} is neither a file nor a folder.`);
}

export function listIfThere(path: string): Promise<InputFile[]> {
  return filesUnder(path, onSpecial).catch((error) => {
    if (errorCode(error) === "ENOENT") return [];
    throw ioFailure(`read ${path}`, error);
  });
}

/** Gives a source's files, or undefined if they are as they were. */
export type FileLister = (isThorough: boolean) => Promise<InputFile[] | undefined>;

/** As in Flink, its pattern must match the whole of an absolute path. */
export async function fileLister(
  table: string,
  root: string,
  { options, metastore }: FilesystemSpec,
  mayBeEmpty: boolean,
  wants: (file: Pick<InputFile, "path">) => boolean,
): Promise<FileLister> {
  if (metastore !== undefined) {
    const { registeredFiles } = await import("./hive-partitions.js");
    return () => registeredFiles(metastore, root, wants, listIfThere);
  }
  const list = (await isGlob(root)) ? (await import("../../storage/globs.js")).filesMatching : filesUnder;
  const followed =
    list === filesUnder && !isInBucket(root) && options.get("source.monitor-interval") !== undefined
      ? new FollowedFolder(root, onSpecial)
      : undefined;
  const pattern = options.get("source.path.regex-pattern");
  const regex = pattern === undefined ? undefined : compileJavaRegex(`\\A(?:${pattern})\\z`);
  const absent = (what: string): DataError =>
    new DataError(
      `table ${table} reads ${root}, ${what}.`,
      isInBucket(root) ? undefined : `A relative path starts from the working directory, ${process.cwd()}.`,
    );
  return async (isThorough) => {
    try {
      const files = (await (followed ? followed.look(isThorough) : list(root, onSpecial)))?.filter(
        ({ path }) =>
          regex?.test(isInBucket(path) ? `/${bucketAndKey(path).Key}` : resolve(path).replaceAll(sep, "/")) ??
          true,
      );
      if (files?.length === 0 && !mayBeEmpty && (regex || list !== filesUnder))
        throw absent("where no file matches");
      return files;
    } catch (error) {
      // A bucket has no empty folders.
      if (
        errorCode(error) === "ENOENT" &&
        isInBucket(root) &&
        (mayBeEmpty || options.get("source.monitor-interval") !== undefined)
      )
        return [];
      throw errorCode(error) === "ENOENT" ? absent("which does not exist") : ioFailure(`read ${root}`, error);
    }
  };
}

/** Gives a function from a file's name in a source to the path that it would have. */
export async function pathFinder(root: string): Promise<(name: string) => string> {
  const hasPattern = await isGlob(root);
  const [base] = hasPattern ? await (await import("../../storage/globs.js")).splitGlob(root) : [root];
  const isFolder = hasPattern || (await storageOf(base).status(base))?.kind === "folder";
  return (name) => join(isFolder ? base : dirname(base), name);
}

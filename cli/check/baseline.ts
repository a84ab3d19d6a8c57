// The plans that `check --against` compares with: those in a folder, or in a git commit.

import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import {
  BUILT_FILES,
  type BuiltFiles,
  type BuiltJob,
  type LoadSettings,
  parseBuiltFiles,
} from "../../plan/built-job.js";
import { refuse } from "../../plan/diagnostics.js";
import type { CatalogTable } from "../../plan/tables.js";
import { loadBuiltJob } from "../../runtime/storage/built-folder.js";
import { isFile } from "../../runtime/storage/text-files.js";
import { DEFAULT_OUT } from "../targets.js";

export interface Baseline {
  readonly jobs: readonly BuiltJob[];
  /** It names one plan, which is then compared whatever its job is called. */
  readonly isOnePlan: boolean;
}

export function builtFoldersIn(folder: string): string[] {
  const names = existsSync(folder) && statSync(folder).isDirectory() ? readdirSync(folder).sort() : [];
  return names.map((name) => join(folder, name)).filter((path) => isFile(join(path, "plan.json")));
}

/** `out` is the folder that holds the built folders, here and so in a commit too. */
export async function loadBaseline(
  against: string,
  out: string,
  catalog: readonly CatalogTable[],
): Promise<Baseline> {
  const settings = { catalog, mode: "FILL" } as const;
  if (isFile(against) || isFile(join(against, "plan.json")))
    return { jobs: [await loadBuiltJob(against, settings)], isOnePlan: true };
  const folders = [...builtFoldersIn(against), ...builtFoldersIn(join(against, DEFAULT_OUT))];
  if (folders.length > 0)
    return {
      jobs: await Promise.all(folders.map((folder) => loadBuiltJob(folder, settings))),
      isOnePlan: false,
    };
  return { jobs: await jobsInCommit(against, out, settings), isOnePlan: false };
}

function git(folder: string, ...args: readonly string[]): string | undefined {
  try {
    return execFileSync("git", args, { cwd: folder, encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 });
  } catch {
    return undefined;
  }
}

async function jobsInCommit(ref: string, out: string, settings: LoadSettings): Promise<BuiltJob[]> {
  // The folder itself may have been deleted since.
  let existing = resolve(out);
  while (!existsSync(existing)) existing = dirname(existing);
  const commit = git(
    existing,
    "rev-parse",
    "--verify",
    "--quiet",
    "--end-of-options",
    `${ref}^{commit}`,
  )?.trim();
  if (!commit) {
    return refuse("no-baseline", `${ref} is neither a folder of built plans nor a git commit.`, {
      hint: "In CI, fetch the branch first. actions/checkout does with fetch-depth: 0.",
    });
  }
  const top = git(existing, "rev-parse", "--show-toplevel")!.trim();
  const prefix = join(relative(top, realpathSync(existing)), relative(existing, resolve(out))).replaceAll(
    sep,
    "/",
  );
  const paths = git(
    top,
    "--literal-pathspecs",
    "ls-tree",
    "-r",
    "-z",
    "--name-only",
    commit,
    "--",
    prefix,
  )!.split("\0");
  const folders = paths
    .filter((path) => basename(path) === "plan.json" && dirname(dirname(path)) === prefix)
    .map(dirname);
  return Promise.all(
    folders.map((folder) => {
      const read = (name: string): string =>
        git(top, "cat-file", "blob", `${commit}:${folder}/${name}`) ??
        refuse("no-baseline", `${ref} has no ${folder}/${name}.`);
      const files = Object.fromEntries(BUILT_FILES.map((name) => [name, read(name)])) as BuiltFiles;
      return parseBuiltFiles(files, `${ref}:${folder}`, settings);
    }),
  );
}

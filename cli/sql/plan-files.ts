// COMPILE PLAN and EXECUTE PLAN, whose file is a bare plan, as Flink's is.

import { basename, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Compiled } from "../../compiler/draft.js";
import type { Session } from "../../compiler/sql/statements/session.js";
import type { Statement } from "../../compiler/sql/syntax/statement-tree.js";
import { type BuiltJob, FUNCTIONS_FILE, restoredPlan } from "../../plan/built-job.js";
import { concerning, locatedAt, quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import type { OuterOptions } from "../../plan/options/outer-options.js";
import { isFile, readTextFile, writeTextFile } from "../../runtime/storage/text-files.js";
import { shortPath } from "../terminal.js";

export function planPathOf(written: string, location: SourceLocation): string {
  const scheme = /^(\w{2,}):/.exec(written)?.[1];
  if (scheme === undefined) return resolve(written);
  return /^file:(\/\/)?\/(?!\/)/.test(written)
    ? fileURLToPath(written)
    : refuse("unsupported", `a plan's file must be on this machine, and ${quote(written)} is not.`, {
        location,
      });
}

/** Gives the file's path. A plan that is there already is kept, so that the job's state goes on fitting it. */
export async function savePlan(
  { file, work, ifNotExists, executes, at: location }: Statement & { kind: "compile plan" },
  session: Session,
  compile: () => Promise<Compiled>,
): Promise<string> {
  if (work.kind === "query")
    refuse("bad-argument", "COMPILE PLAN takes an INSERT or a statement set.", { location });
  const path = planPathOf(file, location);
  if (isFile(path) && (ifNotExists || executes)) return path;
  if (isFile(path) && !session.options.get("table.plan.force-recompile"))
    refuse("plan-exists", `there is a file ${file} already.`, {
      location,
      hint: "Add IF NOT EXISTS to keep it, or SET 'table.plan.force-recompile' = 'true' to replace it.",
    });
  const { files } = await compile();
  if (FUNCTIONS_FILE in files)
    refuse("unsupported", "a plan's file cannot hold the code of its JavaScript functions.", {
      location,
      hint: "Use pipeline build, whose folder does.",
    });
  writeTextFile(path, files["plan.json"]);
  return path;
}

/** The session supplies the options, and the tables that the plan only names. */
export async function loadPlan(
  path: string,
  location: SourceLocation,
  session: Session,
  outer: OuterOptions,
): Promise<BuiltJob> {
  const { config } = session;
  const plan = locatedAt(location, () =>
    concerning(shortPath(path), () =>
      restoredPlan(readTextFile(path), config, { ...outer, catalog: session.tables() }),
    ),
  );
  return { name: basename(path), plan, config };
}

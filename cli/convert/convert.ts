// `pipeline convert`

import { existsSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { compile, typeCheck } from "../../compiler/index.js";
import { jobNameOf } from "../../compiler/sql-job.js";
import { sourcePath } from "../../compiler/typescript/load/source-path.js";
import { Refusal, refusalOr, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { isSqlSource } from "../../plan/manifest.js";
import type { Host } from "../../runtime/operators/context.js";
import { writeTextFile } from "../../runtime/storage/text-files.js";
import type { Arguments } from "../arguments.js";
import { SUCCESS, say, shortPath } from "../terminal.js";
import { MARK } from "./code.js";
import type { Script } from "./job-text.js";
import { type JobText, jobText, readScript } from "./job-text.js";

const MOST_ATTEMPTS = 6;

/** The step whose mark comes last before a place in the file. */
function stepAt({ marked, steps }: JobText, { line, column }: SourceLocation): string | undefined {
  const lines = marked.split("\n");
  const marks = [...lines.slice(0, line).join("\n").matchAll(MARK)];
  const lineStart = lines.slice(0, line - 1).join("\n").length + 1;
  const isBefore = ({ index }: RegExpExecArray): boolean =>
    marked.slice(lineStart, Math.max(lineStart, index)).replace(MARK, "").length < column;
  return steps[Number(marks.findLast(isBefore)?.[1])];
}

/** Builds what it has written. A step that is refused is written again, in SQL. */
async function checkedText(script: Script, out: string): Promise<string> {
  const draft = join(dirname(out), `.${basename(out, ".ts")}.draft.ts`);
  const inSql = new Set<string>();
  try {
    for (let attempt = 1; ; attempt++) {
      const job = jobText(script, out, inSql);
      const text = job.marked.replace(MARK, "");
      writeTextFile(draft, text);
      const result = await refusalOr(() => typeCheck([draft]).then(() => compile(draft)));
      if (!(result instanceof Refusal)) return text;
      const failed = result.diagnostics.flatMap(
        ({ location }) => (location?.file === sourcePath(draft) && stepAt(job, location)) || [],
      );
      if (attempt === MOST_ATTEMPTS || failed.every((step) => inSql.has(step)))
        refuse(
          "unsupported",
          `the job cannot be converted, because in TypeScript ${result.diagnostics[0]!.message}`,
          {
            hint: "Keep it in SQL, or rewrite that part.",
          },
        );
      for (const step of failed) inSql.add(step);
    }
  } finally {
    rmSync(draft, { force: true });
  }
}

export async function convert(args: Arguments, host: Host): Promise<number> {
  const file = args.operands[0]!;
  if (!isSqlSource(file)) refuse("bad-argument", `convert takes a .sql file, and ${file} is none.`);
  const out = resolve(args.value("out") ?? join(dirname(file), `${jobNameOf(file)}.pipeline.ts`));
  if (!out.endsWith(".ts")) refuse("bad-argument", "--out takes a .ts file.");
  if (existsSync(out) && !args.has("force"))
    refuse("file-exists", `there is a file ${shortPath(out)} already.`, {
      hint: "Pass --force to replace it, or give --out.",
    });
  const script = await readScript(sourcePath(file));
  writeTextFile(out, await checkedText(script, out));
  say(host, `Wrote ${shortPath(out)}`);
  if (/\.pipeline\.sql$/i.test(file)) host.note(`remove ${file}, since two jobs cannot have one name.`);
  return SUCCESS;
}

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { SDK_GLOBAL } from "../../../plan/built-job.js";
import { Refusal, reasonOf, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import * as sdk from "../../../sdk/index.js";
import { beginSession } from "../../../sdk/session.js";
import { dataIn, type PipelineData } from "../../../sdk/steps.js";
import type { Bundle } from "./bundle.js";
import { TAGS } from "./tag-registry.js";

export interface Evaluated {
  readonly pipeline: PipelineData;
  readonly declaredParameters: ReadonlySet<string>;
  readonly functions: readonly UserFunction[];
}

export interface LoadedModule extends Omit<Evaluated, "pipeline"> {
  readonly exports: Readonly<Record<string, unknown>>;
}

export async function evaluate(bundle: Bundle, parameters: ReadonlyMap<string, string>): Promise<Evaluated> {
  const { exports, ...rest } = await loadModule(bundle, parameters);
  const pipeline = dataIn(exports.default, "pipeline");
  if (pipeline) return { pipeline, ...rest };
  return refuse("no-pipeline", "the file has no pipeline as its default export.", {
    location: { file: bundle.file, line: 1, column: 1 },
    hint: 'End it with: export default pipeline("name", { sinks: […] });',
  });
}

/** Runs a module of the project's, whose builders only record. */
export async function loadModule(
  bundle: Bundle,
  parameters: ReadonlyMap<string, string>,
): Promise<LoadedModule> {
  const session = beginSession(parameters);
  Object.assign(globalThis, { [TAGS]: bundle.registry.hooks(session), [SDK_GLOBAL]: sdk });
  const scratch = mkdtempSync(join(tmpdir(), "millrace-job-"));
  try {
    const path = join(scratch, "job.mjs");
    writeFileSync(path, bundle.code);
    const exports = await import(/* @vite-ignore */ pathToFileURL(path).href);
    return { exports, declaredParameters: session.declared, functions: session.functions };
  } catch (error) {
    if (error instanceof Refusal) {
      throw new Refusal(
        error.diagnostics.map((diagnostic) => ({ location: session.callSite, ...diagnostic })),
      );
    }
    return refuse("job-threw", `loading the job failed: ${reasonOf(error)}`, {
      location: thrownAt(error, bundle) ?? session.callSite,
    });
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function thrownAt(error: unknown, { file, sourceMap }: Bundle): SourceLocation | undefined {
  const [, line, column] = /job\.mjs:(\d+):(\d+)/.exec((error as Error | undefined)?.stack ?? "") ?? [];
  if (line === undefined) return undefined;
  const entry = new SourceMap(JSON.parse(sourceMap)).findEntry(Number(line) - 1, Number(column) - 1);
  if (!("originalSource" in entry)) return undefined;
  return { file: resolve(dirname(file), entry.originalSource), line: entry.originalLine + 1, column: 1 };
}

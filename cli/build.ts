import { existsSync } from "node:fs";
import { join } from "node:path";
import * as compiler from "../compiler/index.js";
import type { BuiltJob } from "../plan/built-job.js";
import { type Diagnostic, Refusal, refusalOr, refuse } from "../plan/diagnostics.js";
import { FLINK_TARGETS } from "../plan/flink-releases.js";
import { checkNoSecrets } from "../plan/options/credentials.js";
import { choiceKind, parseOption } from "../plan/options/kinds.js";
import { effectiveOptions, outerOptions } from "../plan/options/outer-options.js";
import { readJobOptions } from "../plan/options/registry.js";
import { type StateDescription, stateOf } from "../plan/state/description.js";
import { judgeState, stateTitle } from "../plan/state/verdicts.js";
import type { CatalogTable } from "../plan/tables.js";
import type { Host } from "../runtime/operators/context.js";
import { loadBuiltJob, readBuiltFiles, readManifestIn } from "../runtime/storage/built-folder.js";
import type { Arguments } from "./arguments.js";
import { DEFAULT_OUT, findSources } from "./targets.js";
import { SUCCESS, say, sayDiagnostics } from "./terminal.js";

const FORCE_OPTION = "table.plan.force-recompile";
const MAX_CHANGES_SHOWN = 30;

/** Runs every piece of work, so that all the mistakes are reported together. */
async function all<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  const diagnostics: Diagnostic[] = [];
  for (const item of items) {
    const result = await refusalOr(() => work(item));
    if (result instanceof Refusal) diagnostics.push(...result.diagnostics);
    else results.push(result);
  }
  if (diagnostics.length > 0) throw new Refusal(diagnostics);
  return results;
}

async function existingJob(
  folder: string,
  catalog: readonly CatalogTable[],
): Promise<BuiltJob | Refusal | undefined> {
  if (!existsSync(join(folder, "plan.json"))) return undefined;
  return refusalOr(() => loadBuiltJob(folder, { catalog, mode: "FILL" }));
}

function rowsRecordedIn(folder: string): ReadonlyMap<string, number> | undefined {
  try {
    return readManifestIn(folder).measuredRows ?? new Map();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** Nothing is written unless every job can be. */
export async function build(args: Arguments, host: Host): Promise<number> {
  if (args.has("force") && args.has("if-not-exists"))
    refuse("bad-argument", "--force and --if-not-exists contradict each other.");
  const out = args.value("out") ?? DEFAULT_OUT;
  const files = [
    ...new Set((args.operands.length > 0 ? args.operands : findSources()).map(compiler.sourcePath)),
  ];
  if (files.length === 0)
    refuse("no-target", "there is no *.pipeline.ts or *.pipeline.sql file here.", {
      hint: "Name the job's file: pipeline build FILE.",
    });
  const parameters = args.pairs("param");
  const { defaults, overrides } = outerOptions(await args.layers(host));
  if (args.has("flink"))
    overrides.set(
      "millrace.flink-version",
      parseOption("--flink", choiceKind(...FLINK_TARGETS), args.value("flink")!),
    );
  checkNoSecrets(overrides, "Give it when the job is run.");
  const isForced =
    args.has("force") || effectiveOptions(new Map(), { defaults, overrides }).get(FORCE_OPTION);
  for (const options of [defaults, overrides]) options.delete(FORCE_OPTION);
  const previousState = async (
    name: string,
    tables: readonly CatalogTable[],
  ): Promise<StateDescription[]> => {
    const old = await existingJob(join(out, name), tables);
    return old && !(old instanceof Refusal) ? stateOf(old) : [];
  };

  // Only a build that may replace the plan looks at the data again.
  const recordedRows = (name: string): ReadonlyMap<string, number> | undefined =>
    isForced ? undefined : rowsRecordedIn(join(out, name));

  const catalog = args.value("catalog");
  await compiler.typeCheck([...files, ...args.values("catalog")]);
  const builds = await all(files, (file) =>
    compiler.compile(file, { parameters, defaults, overrides, catalog, previousState, recordedRows }),
  );
  compiler.checkParameters(parameters, builds);
  checkNamesDiffer(builds);
  const decisions = await all(builds, async (compiled) => {
    const folder = join(out, compiled.job.name);
    if (args.has("standalone")) compiler.checkStandalone(compiled.job);
    const mayReplace = isForced || readJobOptions(compiled.job.config).get(FORCE_OPTION);
    return {
      compiled,
      folder,
      ...decide(
        folder,
        await existingJob(folder, compiled.catalog),
        compiled.job,
        mayReplace,
        args.has("if-not-exists"),
      ),
    };
  });
  for (const { compiled, folder, writes, report } of decisions) {
    sayDiagnostics(host, compiled.warnings);
    if (writes) compiler.writeBuiltFolder(folder, compiled.files);
    say(host, report);
    // One that is there already must not be left to run an older plan.
    if (args.has("standalone") || existsSync(join(folder, compiler.STANDALONE_FILE))) {
      say(host, `Wrote ${compiler.writeStandalone(folder, readBuiltFiles(folder))}`);
    }
  }
  return SUCCESS;
}

function checkNamesDiffer(builds: readonly compiler.Compiled[]): void {
  const sources = new Map<string, string>();
  for (const { job } of builds) {
    const earlier = sources.get(job.name.toLowerCase());
    if (earlier)
      refuse(
        "duplicate-job",
        `${earlier} and ${job.manifest!.source} both have a pipeline named ${job.name}.`,
      );
    sources.set(job.name.toLowerCase(), job.manifest!.source);
  }
}

function decide(
  folder: string,
  old: BuiltJob | Refusal | undefined,
  job: BuiltJob,
  mayReplace: boolean,
  keepsOld: boolean,
): { writes: boolean; report: string } {
  if (!old) return { writes: true, report: `Built ${folder}` };
  const changes =
    old instanceof Refusal ? [`It cannot be read: ${old.diagnostics[0]!.message}`] : changesBetween(old, job);
  if (changes.length === 0) return { writes: true, report: `${folder} is up to date` };
  if (keepsOld) return { writes: false, report: `Kept ${folder}, which differs from its source` };
  const listed = changes.map((line) => `\n  ${line}`).join("");
  if (mayReplace) return { writes: true, report: `Replaced ${folder}${listed}` };
  return refuse("plan-differs", `${folder} holds a different plan:${listed}`, {
    hint: "Pass --force to replace it, or --if-not-exists to keep it.",
  });
}

function changesBetween(old: BuiltJob, job: BuiltJob): string[] {
  const lines = compiler.differences(old, job);
  const losses = judgeState(stateOf(old), stateOf(job)).filter(
    ({ verdict }) => verdict !== "kept" && verdict !== "new",
  );
  return [
    ...lines.slice(0, MAX_CHANGES_SHOWN),
    ...(lines.length > MAX_CHANGES_SHOWN ? [`and ${lines.length - MAX_CHANGES_SHOWN} more`] : []),
    ...losses.map(
      ({ verdict, before, reason }) => `! the state of the ${stateTitle(before!)} is ${verdict}: ${reason}`,
    ),
  ];
}

// Pairs each built folder with its source, and says where the two disagree.

import { dirname, join, resolve } from "node:path";
import * as compiler from "../../compiler/index.js";
import type { BuiltJob } from "../../plan/built-job.js";
import { type Diagnostic, Refusal, refusalOr, refuse } from "../../plan/diagnostics.js";
import type { Manifest } from "../../plan/manifest.js";
import type { CatalogTable } from "../../plan/tables.js";
import { isBuiltFolder, loadBuiltJob, readManifestIn } from "../../runtime/storage/built-folder.js";
import { isFile } from "../../runtime/storage/text-files.js";
import { catalogFor, findSources, isSource } from "../targets.js";
import { shortPath } from "../terminal.js";
import { builtFoldersIn } from "./baseline.js";

export interface Subject {
  readonly name: string;
  /** What its state is judged by. Missing if nothing could be read. */
  readonly job: BuiltJob | undefined;
  /** The tables that its plan leaves to a catalog. */
  readonly catalog?: readonly CatalogTable[];
  /** Where the paths in its manifest start. */
  readonly root: string;
  readonly problems: Diagnostic[];
}

function problem(code: string, message: string, hint: string, file?: string): Diagnostic {
  return {
    severity: "error",
    code,
    message,
    hint,
    location: file ? { file, line: 1, column: 1 } : undefined,
  };
}

export async function subjectsOf(
  target: string | undefined,
  out: string,
  judgesState: boolean,
  catalog: string | undefined,
): Promise<Subject[]> {
  const sources = new Sources(catalog);
  if (target !== undefined && isSource(target))
    return [await sourceSubject(compiler.sourcePath(target), out, sources, judgesState)];
  if (target !== undefined && (isFile(target) || isBuiltFolder(target)))
    return [await builtSubject(target, sources)];
  const folders = builtFoldersIn(target ?? out);
  if (target !== undefined && folders.length === 0) await loadBuiltJob(target);
  const subjects: Subject[] = [];
  for (const folder of folders) subjects.push(await builtSubject(folder, sources));
  for (const file of target === undefined ? sources.unclaimed() : []) {
    const subject = await sourceSubject(file, out, sources, false);
    // A folder that cannot be read has been reported already.
    if (!subjects.some(({ name, job }) => name === subject.name && !job)) subjects.push(subject);
  }
  return subjects;
}

/** Compiles each file once for each set of parameters. */
class Sources {
  private readonly compiled = new Map<string, compiler.Compiled | Refusal>();
  private readonly claimed = new Set<string>();
  private found: string[] | undefined;

  /** `catalog` is the module with which built plans must restore too. */
  constructor(readonly catalog: string | undefined) {}

  all(): string[] {
    this.found ??= findSources().map(compiler.sourcePath);
    return this.found;
  }

  unclaimed(): string[] {
    return this.all().filter((file) => !this.claimed.has(file));
  }

  claim(file: string): void {
    this.claimed.add(file);
  }

  /** Uses the parameters, options and catalog that a folder was built with. */
  async compile(
    file: string,
    built?: { folder: string; manifest: Manifest },
  ): Promise<compiler.Compiled | Refusal> {
    const { parameters, overrides, catalog: recorded, measuredRows = new Map() } = built?.manifest ?? {};
    const catalog = recorded && (recordedSource(built!.folder, recorded) ?? recorded);
    const key = JSON.stringify([
      file,
      [...(parameters ?? [])],
      [...(overrides ?? [])],
      catalog,
      built && [...measuredRows],
    ]);
    const recordedRows = built && (() => measuredRows);
    if (!this.compiled.has(key))
      this.compiled.set(
        key,
        await refusalOr(() => compiler.compile(file, { parameters, overrides, catalog, recordedRows })),
      );
    return this.compiled.get(key)!;
  }
}

/** The manifest's path starts from a folder that it does not name, so try each one above. */
function recordedSource(folder: string, source: string): string | undefined {
  for (const start of [resolve(folder), process.cwd()]) {
    for (let root = start; ; root = dirname(root)) {
      if (isFile(join(root, source))) return compiler.sourcePath(join(root, source));
      if (root === dirname(root)) break;
    }
  }
  return undefined;
}

function unreadable(target: string, { diagnostics }: Refusal): Subject {
  return { name: target.split(/[\\/]/).at(-1)!, job: undefined, root: ".", problems: [...diagnostics] };
}

/** A plan as `run` would restore it, with `problems` that have been found already. */
async function restored(
  target: string,
  sources: Sources,
  problems: readonly Diagnostic[] = [],
): Promise<Subject> {
  const job = await refusalOr(async () =>
    loadBuiltJob(target, { catalog: await catalogFor(target, sources.catalog, {}) }),
  );
  if (!(job instanceof Refusal)) return { name: job.name, job, root: ".", problems: [...problems] };
  return unreadable(target, new Refusal([...problems, ...job.diagnostics]));
}

async function builtSubject(folder: string, sources: Sources): Promise<Subject> {
  if (isFile(folder)) return restored(folder, sources);
  const manifest = await refusalOr(async () => readManifestIn(folder));
  if (manifest instanceof Refusal) return unreadable(folder, manifest);

  const recorded = recordedSource(folder, manifest.source);
  const first = recorded === undefined ? undefined : await sources.compile(recorded, { folder, manifest });
  if (first instanceof Refusal) {
    sources.claim(recorded!);
    return restored(folder, sources, first.diagnostics);
  }
  // The file may have moved.
  for (const file of first?.job.name === manifest.name ? [recorded!] : sources.all()) {
    const compiled = await sources.compile(file, { folder, manifest });
    if (compiled instanceof Refusal || compiled.job.name !== manifest.name) continue;
    sources.claim(file);
    return compared(folder, file, compiled, sources);
  }
  const message = `${folder} has no source: no file here defines the pipeline ${manifest.name}.`;
  return restored(folder, sources, [
    problem("no-source", message, "Restore the job's file, or delete the folder."),
  ]);
}

async function compared(
  folder: string,
  file: string,
  { job, root, catalog }: compiler.Compiled,
  sources: Sources,
): Promise<Subject> {
  const built = await refusalOr(() => loadBuiltJob(folder, { catalog, mode: "FILL" }));
  if (built instanceof Refusal) return unreadable(folder, built);
  const changes = compiler.differences(built, job).map((line) => `\n  ${line}`);
  const message = `${folder} does not match ${shortPath(file)}:${changes.join("")}`;
  const problems =
    changes.length > 0
      ? [problem("stale-plan", message, "Run pipeline build --force, and commit the result.", file)]
      : [];
  if (sources.catalog !== undefined) problems.push(...(await restored(folder, sources)).problems);
  // The source is what will be built, and its line numbers are current.
  return { name: job.name, job, root, catalog, problems };
}

/** With `standsAlone`, the source itself is what is being judged, and need not have been built. */
async function sourceSubject(
  file: string,
  out: string,
  sources: Sources,
  standsAlone: boolean,
): Promise<Subject> {
  for (const folder of builtFoldersIn(out)) {
    const manifest = await refusalOr(async () => readManifestIn(folder));
    if (manifest instanceof Refusal) continue;
    const compiled = await sources.compile(file, { folder, manifest });
    if (compiled instanceof Refusal || compiled.job.name !== manifest.name) continue;
    const subject = await compared(folder, file, compiled, sources);
    if (!subject.job) continue;
    return standsAlone ? { ...subject, problems: [] } : subject;
  }
  const compiled = await sources.compile(file);
  if (compiled instanceof Refusal)
    return { name: shortPath(file), job: undefined, root: ".", problems: [...compiled.diagnostics] };
  const { job, root, catalog } = compiled;
  const unbuilt = problem(
    "not-built",
    `${join(out, job.name)} has not been built.`,
    "Run pipeline build, and commit the result.",
    file,
  );
  return { name: job.name, job, root, catalog, problems: standsAlone ? [] : [unbuilt] };
}

export function nothingToCheck(out: string): never {
  return refuse(
    "no-target",
    `there is nothing to check: no built plan in ${out}, and no *.pipeline.ts file.`,
  );
}

import { dirname, resolve } from "node:path";
import type { BuiltJob } from "../../plan/built-job.js";
import { isClusterOnly } from "../../plan/connectors/index.js";
import { Refusal, refusalOr, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { tablesOf } from "../../plan/graph.js";
import { readJobOptions } from "../../plan/options/registry.js";
import { type Allowance, checkAllowances } from "../../plan/state/consent.js";
import { type StateDescription, stateOf } from "../../plan/state/description.js";
import { replayObstacle } from "../../plan/state/replay.js";
import { inWordsOf, isAcceptable, judgeState, stateTitle, type Verdict } from "../../plan/state/verdicts.js";
import { rehearse } from "../../runtime/checkpoints/rehearsal.js";
import type { Host } from "../../runtime/operators/context.js";
import { isBuiltFolder } from "../../runtime/storage/built-folder.js";
import type { Arguments } from "../arguments.js";
import { DEFAULT_OUT } from "../targets.js";
import { FAILED, SUCCESS } from "../terminal.js";
import { type Baseline, loadBaseline } from "./baseline.js";
import { asAnnotations, asJson, asText, type JobReport, type OperatorReport } from "./report.js";
import { nothingToCheck, type Subject, subjectsOf } from "./subjects.js";

export interface CheckOptions {
  /** A folder of built plans, or a git ref, whose state is to be judged. */
  readonly against?: string | undefined;
  /** A savepoint to load. */
  readonly from?: string | undefined;
  readonly allow?: readonly Allowance[] | undefined;
  /** A module of tables with which each built plan must restore too. */
  readonly catalog?: string | undefined;
  /** The folder that holds the built folders. */
  readonly out?: string | undefined;
}

export async function checkJobs(
  target: string | undefined,
  options: CheckOptions,
  host: Host,
): Promise<JobReport[]> {
  const { against, from, allow: allowed = [] } = options;
  if (against !== undefined && from !== undefined)
    refuse("bad-argument", "give either --against or --from, not both.");
  const judgesState = against !== undefined || from !== undefined;
  if (allowed.length > 0 && !judgesState)
    refuse("bad-argument", "--allow has no state to act on.", { hint: "Add --against or --from." });
  const out = options.out ?? (target !== undefined && isBuiltFolder(target) ? dirname(target) : DEFAULT_OUT);
  const subjects = await subjectsOf(target, out, judgesState, options.catalog);
  const tables = subjects.flatMap(({ catalog = [] }) => catalog);
  const baseline = against === undefined ? undefined : await loadBaseline(against, out, tables);
  if (subjects.length === 0 && !baseline?.jobs.length) nothingToCheck(out);
  if (from !== undefined && subjects.length > 1) {
    refuse("bad-argument", "a savepoint belongs to one job.", {
      hint: `Name it: pipeline check ${out}/NAME --from ${from}`,
    });
  }

  const reports: JobReport[] = [];
  for (const subject of subjects) {
    reports.push(await checkJob(subject, counterpartOf(subject, subjects, baseline), from, allowed, host));
  }
  if (target === undefined && baseline && !baseline.isOnePlan) {
    const removed = baseline.jobs.filter((old) => !subjects.some(({ name }) => name === old.name));
    reports.push(...removed.map((old) => removedJob(old, allowed)));
  }
  return reports;
}

export async function check(args: Arguments, host: Host): Promise<number> {
  const options = {
    against: args.value("against"),
    from: args.value("from"),
    allow: checkAllowances(args.values("allow").flatMap((words) => words.split(","))),
    catalog: args.value("catalog"),
    out: args.value("out"),
  };
  const reports = await checkJobs(args.operands[0], options, host);
  host.print(args.has("json") ? asJson(reports) : asText(reports), "stdout");
  if (process.env.GITHUB_ACTIONS === "true") {
    // GitHub reads both streams, and JSON must be alone on its own.
    host.print(
      asAnnotations(reports, process.env.GITHUB_WORKSPACE ?? "."),
      args.has("json") ? "stderr" : "stdout",
    );
  }
  return reports.every(({ ok }) => ok) ? SUCCESS : FAILED;
}

/** Undefined when state is not being compared, and null for a job that is new. */
function counterpartOf(
  subject: Subject,
  all: readonly Subject[],
  baseline: Baseline | undefined,
): BuiltJob | null | undefined {
  if (!baseline) return undefined;
  const named = baseline.jobs.find(({ name }) => name === subject.name);
  if (named || !baseline.isOnePlan) return named ?? null;
  if (all.length === 1) return baseline.jobs[0];
  if (all.some(({ name }) => name === baseline.jobs[0]!.name)) return undefined;
  return refuse("bad-argument", "--against names one plan, and no job here has its name.", {
    hint: "Name the job to compare.",
  });
}

async function checkJob(
  { name, job, root, problems: found }: Subject,
  old: BuiltJob | null | undefined,
  savepoint: string | undefined,
  consents: readonly Allowance[],
  host: Host,
): Promise<JobReport> {
  if (!job) return { name, ok: false, problems: found, operators: [] };
  // Only a cluster could restore a job with a connector that the runtime lacks.
  const isForCluster = savepoint === undefined && job.manifest && tablesOf(job.plan).some(isClusterOnly);
  const rehearsal = isForCluster ? undefined : await refusalOr(() => rehearse(job, host, savepoint));
  const problems = rehearsal instanceof Refusal ? [...found, ...rehearsal.diagnostics] : found;
  const loaded = rehearsal instanceof Refusal || savepoint === undefined ? undefined : rehearsal;
  const verdicts =
    old === undefined
      ? (loaded?.verdicts ?? [])
      : inWordsOf(job.manifest, judgeState(old ? stateOf(old) : [], stateOf(job)));
  const dropsUnclaimed = readJobOptions(job.config).get("execution.state-recovery.ignore-unclaimed-state");
  const allowed: readonly Allowance[] = dropsUnclaimed ? [...consents, "dropped"] : consents;
  const backfill = verdicts.some(({ verdict }) => verdict !== "kept")
    ? (replayObstacle(job.plan, verdicts) ?? true)
    : undefined;
  const operators = verdicts.map((verdict) => {
    const place = verdict.after ? placeOf(job, verdict.after) : placeOf(old, verdict.before!);
    return operatorReport(verdict, allowed, place && { ...place, file: resolve(root, place.file) }, backfill);
  });
  return {
    name,
    ok: problems.length === 0 && operators.every(({ ok }) => ok),
    problems,
    operators,
    entries: loaded?.entries,
  };
}

function removedJob(old: BuiltJob, allowed: readonly Allowance[]): JobReport {
  const operators = judgeState(stateOf(old), []).map((verdict) =>
    operatorReport(verdict, allowed, undefined),
  );
  return { name: old.name, ok: operators.every(({ ok }) => ok), problems: [], operators };
}

function placeOf(job: BuiltJob | null | undefined, state: StateDescription): SourceLocation | undefined {
  return job?.manifest?.nodes.find(({ name }) => name === state.name)?.at[0];
}

function operatorReport(
  judged: Verdict,
  allowed: readonly Allowance[],
  location: SourceLocation | undefined,
  backfill?: OperatorReport["backfill"],
): OperatorReport {
  const { verdict, reason, remedy } = judged;
  const state = judged.after ?? judged.before!;
  return {
    name: state.name,
    operator: stateTitle(state),
    verdict,
    ok: isAcceptable(judged, allowed) || (backfill === true && allowed.includes("backfill")),
    backfill: verdict === "kept" ? undefined : backfill,
    reason,
    remedy,
    location,
  };
}

// `pipeline submit`, and `pipeline run --engine flink`.
import { constants } from "node:os";
import { type Cluster, hasEnded, type JobStatus } from "../../cluster/cluster.js";
import { type Patience, seeStarted, upgrade, wayBack } from "../../cluster/deploy.js";
import type { JobRecord } from "../../cluster/job-record.js";
import { runOnLocalFlink } from "../../cluster/local.js";
import { checkVersion, doubtsAbout } from "../../cluster/portability.js";
import { clusterUri, filledSubmission, flinkOptions } from "../../cluster/submission.js";
import { refuse } from "../../plan/diagnostics.js";
import { durationKind, parseOption } from "../../plan/options/kinds.js";
import { type OuterOptions, outerOptions } from "../../plan/options/outer-options.js";
import { readJobOptions } from "../../plan/options/registry.js";
import { JobFailure } from "../../runtime/errors.js";
import type { Host } from "../../runtime/operators/context.js";
import type { Arguments } from "../arguments.js";
import { allowedBy } from "../consent.js";
import { SUCCESS, say } from "../terminal.js";
import { connectTo } from "./address.js";
import { loadForFlink, withoutSecrets } from "./target.js";

const FROM = "execution.state-recovery.path";
const DROPS_UNCLAIMED = "execution.state-recovery.ignore-unclaimed-state";

/** The job, with `--from` and `--allow` among its options. */
async function jobOf(args: Arguments, outer: OuterOptions, host: Host): Promise<JobRecord> {
  const allowed = allowedBy(args);
  if (allowed.includes("partial"))
    refuse(
      "bad-argument",
      "Flink cannot restore a part of an operator's state, so --allow takes only dropped.",
    );
  const job = await loadForFlink(args, outer, host);
  const options = {
    ...job.options,
    ...(args.has("from") && { [FROM]: args.value("from")! }),
    ...(allowed.length > 0 && { [DROPS_UNCLAIMED]: "true" }),
  };
  if (allowed.length > 0 && !options[FROM] && !args.has("upgrade"))
    refuse("bad-argument", "--allow has no state to act on.", { hint: "Add --from." });
  return { ...job, options };
}

function patienceOf(args: Arguments): Patience {
  const duration = (name: string, fallback: string): number =>
    parseOption(`--${name}`, durationKind, args.value(name) ?? fallback);
  return {
    timeout: duration("timeout", "5 min"),
    trial: duration("trial", args.has("upgrade") ? "10 s" : "0 s"),
  };
}

function checkFlags(args: Arguments, job: JobRecord): void {
  if (args.has("upgrade") && job.options[FROM])
    refuse("bad-argument", "--upgrade takes its own savepoint, so it cannot start from another.");
  if (args.has("savepoint-dir") && !args.has("upgrade"))
    refuse("bad-argument", "--savepoint-dir is for --upgrade.");
}

async function started(cluster: Cluster, job: JobRecord, args: Arguments, host: Host): Promise<JobStatus> {
  const dropsUnclaimed = readJobOptions(Object.entries(job.options)).get(DROPS_UNCLAIMED);
  const [replaced, patience] = [args.value("upgrade"), patienceOf(args)];
  if (replaced === undefined) {
    const savepoint = flinkOptions(job)[FROM];
    const restore = savepoint === undefined ? undefined : { savepoint, dropsUnclaimed };
    return seeStarted(cluster, await cluster.withRunner((start) => start(job, restore)), patience);
  }
  const running = await cluster.find(replaced);
  const old = await wayBack(cluster, running, job);
  const folder = args.value("savepoint-dir") ?? job.options["execution.checkpointing.savepoint-dir"];
  const settings = {
    ...patience,
    dropsUnclaimed,
    savepointFolder: folder && clusterUri("--savepoint-dir", folder),
    say: (line: string) => say(host, line),
  };
  const heir = { ...job, deployment: old.deployment ?? job.deployment };
  return withoutSecrets([old], () => upgrade(cluster, running, old, heir, settings));
}

export async function submit(args: Arguments, host: Host): Promise<number> {
  const job = await jobOf(args, outerOptions(await args.layers(host)), host);
  checkFlags(args, job);
  // Bad flags are refused here, before anything is sent to the cluster.
  patienceOf(args);
  filledSubmission(job);
  flinkOptions(job);
  return withoutSecrets([job], async () => {
    const cluster = await connectTo(args, job.options);
    if (cluster.isLocalJob)
      refuse("bad-argument", "that address is a job of `pipeline run --ui`, and no cluster.");
    checkVersion(job, cluster.version);
    doubtsAbout(job).forEach(host.note);
    const { id, name, page } = await started(cluster, job, args, host);
    host.print(`${id}\n`, "stdout");
    say(host, `Started ${name}: ${page}`);
    if (!readJobOptions(Object.entries(job.options)).get("table.dml-sync")) return SUCCESS;
    const { state, failure } = await cluster.watch(id, hasEnded);
    if (state === "FINISHED") return SUCCESS;
    throw state === "FAILED" && failure
      ? cluster.explain(`finish ${name}`, failure)
      : new JobFailure(`${name} is ${state}.`);
  });
}

export async function runOnFlink(args: Arguments, outer: OuterOptions, host: Host): Promise<number> {
  if (args.has("once"))
    refuse("bad-argument", "--once is not for Flink, which cannot stop at the end of what there is now.");
  if (args.has("backfill"))
    refuse("bad-argument", "--backfill is not for Flink, whose state only Flink can write.");
  const idle = ["fresh", "strict", "standby"].find((flag) => args.has(flag));
  if (idle)
    refuse(
      "bad-argument",
      `--${idle} is not for Flink, which always ${idle === "fresh" ? "starts afresh" : "is"}.`,
    );
  const job = await jobOf(args, outer, host);
  const signal = await withoutSecrets([job], () => runOnLocalFlink(job, host));
  return signal ? 128 + constants.signals[signal] : SUCCESS;
}

// `pipeline status` and `pipeline stop`.
import { type Cluster, hasEnded, type JobStatus } from "../../cluster/cluster.js";
import { clusterUri, localUri, variablesIn } from "../../cluster/submission.js";
import { refuse } from "../../plan/diagnostics.js";
import { effectiveOptions, outerOptions } from "../../plan/options/outer-options.js";
import { Secrets } from "../../runtime/engine/variables.js";
import type { Host } from "../../runtime/operators/context.js";
import { type Arguments, twoColumns } from "../arguments.js";
import { FAILED, SUCCESS, say } from "../terminal.js";
import { connectTo } from "./address.js";

async function connect(args: Arguments, host: Host): Promise<[Cluster, Record<string, string>]> {
  const options = Object.fromEntries(
    effectiveOptions(new Map(), outerOptions(await args.layers(host))).given,
  );
  return [await connectTo(args, options), options];
}

function timeText(millis: number): string {
  return new Date(millis).toISOString().replace(/\.\d+/, "");
}

/** With its failure in a sentence, and without the secrets that this environment has for it. */
async function reportOn(
  cluster: Cluster,
  { isUnderWay: _isUnderWay, failure, ...status }: JobStatus,
): Promise<Omit<JobStatus, "isUnderWay">> {
  if (failure === undefined) return status;
  const record = await cluster.recordOf(status.id);
  const { message, hint } = cluster.explain(
    "go on",
    new Secrets(record ? variablesIn(record, "secret") : []).hideIn(failure),
  );
  return { ...status, failure: [message.replace("cannot go on: ", ""), hint].filter(Boolean).join(" ") };
}

export async function status(args: Arguments, host: Host): Promise<number> {
  const [cluster] = await connect(args, host);
  const print = (json: object, text: string): void =>
    host.print(args.has("json") ? `${JSON.stringify(json, null, 2)}\n` : text, "stdout");
  const [wanted] = args.operands;
  if (wanted === undefined) {
    const jobs = await cluster.jobs();
    print(
      { version: cluster.version, jobs },
      jobs
        .map(
          ({ id, state, startedAt, name }) => `${id}  ${state.padEnd(10)}  ${timeText(startedAt)}  ${name}\n`,
        )
        .join(""),
    );
    if (jobs.length === 0 && !args.has("json")) say(host, `Flink ${cluster.version} has no jobs.`);
    return SUCCESS;
  }
  const report = await reportOn(cluster, await cluster.status((await cluster.find(wanted)).id));
  const { id, name, state, startedAt, page, lastCheckpoint, failure } = report;
  const rows: [string, string][] = [
    ["id", id],
    ["started", timeText(startedAt)],
    ["checkpoint", lastCheckpoint ? `${timeText(lastCheckpoint.at)} ${lastCheckpoint.path}` : "none"],
    ["page", page],
  ];
  print(report, `${name}: ${state}\n${twoColumns(failure ? [...rows, ["last failure", failure]] : rows)}`);
  return state === "FAILED" ? FAILED : SUCCESS;
}

export async function stop(args: Arguments, host: Host): Promise<number> {
  if (args.has("cancel") && (args.has("drain") || args.has("savepoint-dir")))
    refuse("bad-argument", "--cancel takes no savepoint.");
  const [cluster, options] = await connect(args, host);
  const job = await cluster.find(args.operands[0]!);
  if (hasEnded(job)) refuse("no-job", `${job.name} is ${job.state} already.`);
  if (args.has("cancel")) {
    await cluster.cancel(job.id);
    say(host, `Cancelled ${job.name}.`);
    return SUCCESS;
  }
  const folder = args.value("savepoint-dir") ?? options["execution.checkpointing.savepoint-dir"];
  host.print(
    `${await cluster.stop(job, folder && (cluster.isLocalJob ? localUri : clusterUri)("--savepoint-dir", folder), args.has("drain"))}\n`,
    "stdout",
  );
  say(
    host,
    `Stopped ${job.name}. To go on from that savepoint, ${cluster.isLocalJob ? "run" : "submit"} with --from.`,
  );
  return SUCCESS;
}

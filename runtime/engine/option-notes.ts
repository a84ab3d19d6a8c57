// An option is never ignored in silence.

import { traitsOf } from "../../plan/connectors/index.js";
import { isSink } from "../../plan/graph.js";
import { givenParallelism, isJobOption, type JobOptions } from "../../plan/options/registry.js";
import { hasTransactions, isEndless } from "../../plan/state/growth.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { Host } from "../operators/context.js";
import { FEWEST_FOR_KEYS, Regions } from "../threads/regions.js";
import { strategyName } from "./restarts.js";

const MAX_KEYS_NAMED = 8;

function noteClusterOptions(options: JobOptions, host: Host): void {
  const keys = [...options.given.keys()].filter((key) => !isJobOption(key));
  const more =
    keys.length > MAX_KEYS_NAMED
      ? `, and ${keys.length - MAX_KEYS_NAMED} more that \`pipeline config show\` lists`
      : "";
  if (keys.length > 0)
    host.note(
      `only Flink has a use for ${keys.slice(0, MAX_KEYS_NAMED).join(", ")}${more}. The job runs without.`,
    );
}

function noteIdleThreads(job: RunnableJob, host: Host, hasHelpers: boolean): void {
  const { threads, isAnyShared } = new Regions(job);
  const asked = givenParallelism(job.options) ?? 1;
  if (asked === 1) return;
  if (hasHelpers && isAnyShared) {
    if (threads < asked)
      host.note(`the job runs on ${threads} threads, because ${asked} would swamp this machine.`);
    return;
  }
  const reason = hasHelpers
    ? `threads share the reading of files and topics, and from ${FEWEST_FOR_KEYS} up the steps that go by key`
    : "this program is a bundle without the package's dist folder, or may not start threads";
  host.note(`the job runs on one thread, and not on ${asked}: ${reason}.`);
}

export function noteIdleOptions(job: RunnableJob, host: Host, hasHelpers: boolean): void {
  const { options, plan } = job;
  noteClusterOptions(options, host);
  noteIdleThreads(job, host, hasHelpers);
  const hasInterval = options.given.has("execution.checkpointing.interval");
  const active = strategyName(options);
  for (const key of options.given.keys()) {
    const owner = /^restart-strategy\.([^.]+)\./.exec(key)?.[1];
    if (owner && owner !== active)
      host.note(`${key} has no effect unless restart-strategy.type is ${owner}.`);
    if (key === "state.backend.rocksdb.writebuffer.size" && options.get("state.backend.type") !== "rocksdb") {
      host.note(`${key} has no effect unless state.backend.type is rocksdb.`);
    }
    if (/^execution\.checkpointing\.(min-pause|timeout|tolerable)/.test(key) && !hasInterval) {
      host.note(`${key} has no effect without execution.checkpointing.interval.`);
    }
  }
  const writesFiles = plan.nodes.some(
    (node) => isSink(node) && traitsOf(node.dynamicTableSink.table).isFiles,
  );
  if (writesFiles && !hasInterval && isEndless(plan.nodes)) {
    host.note("without execution.checkpointing.interval, files are committed only when the job is stopped.");
  }
  const commits = writesFiles || hasTransactions(plan.nodes);
  if (commits && hasInterval && !options.given.has("execution.checkpointing.dir")) {
    host.note(
      "without execution.checkpointing.dir, a killed job cannot resume, and its output would repeat.",
    );
  }
}

// Kafka to Kafka beside Flink: throughput and latency, and the memory of a job whose sink has stalled.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { fillPlaceholders } from "../plan/options/placeholders.js";
import { Flink } from "../tools/flink/driver.js";
import { connectorJars } from "../tools/flink/install.js";
import { query, Topics } from "../tools/services/clients.js";
import { Services } from "../tools/services/index.js";
import { compareLatency } from "./latency.js";
import { describeMachine, PIPELINE, peakMegabytes, pipeline, report, scratchFolder } from "./measure.js";
import { buildRelay, PARTITIONS, writeBids } from "./relay.js";

const { values: flags } = parseArgs({
  options: { messages: { type: "string", default: "4000000" }, "broker-folder": { type: "string" } },
});
const messages = Number(flags.messages);
const folder = scratchFolder();
const services = new Services(scratchFolder(flags["broker-folder"]));

/** Runs a contender into a new topic, checks that all arrived, and gives what it measured. */
async function race<T>(topics: Topics, guarantee: string, run: (built: string) => Promise<T>): Promise<T> {
  const topic = await topics.create(PARTITIONS);
  const result = await run(await buildRelay(folder, "bids", topic, guarantee));
  const offsets = await topics.admin((admin) => admin.fetchTopicOffsets(topic));
  // Each transaction's marker takes an offset too.
  const extra = offsets.reduce((total, { high }) => total + Number(high), 0) - messages;
  if (extra < 0 || extra > (guarantee === "exactly-once" ? 1000 : 0))
    throw new Error(`${messages + extra} messages arrived.`);
  await topics.admin((admin) => admin.deleteTopics({ topics: [topic] }));
  return result;
}

/** Gives our messages a second. */
async function compare(topics: Topics, flink: Flink, guarantee: string): Promise<number> {
  const ours = await race(topics, guarantee, (built) => pipeline(folder, "run", built));
  const theirs: number[] = [];
  for (const parallelism of ["1", "2"]) {
    const config = {
      "parallelism.default": parallelism,
      "execution.checkpointing.interval": "1 s",
      "pipeline.object-reuse": "true",
    };
    const { error, jobMillis } = await race(topics, guarantee, (built) => {
      const plan = readFileSync(join(folder, built, "plan.json"), "utf8");
      return flink.run(
        fillPlaceholders("", plan, (name) => process.env[name]!),
        config,
      );
    });
    if (error) throw new Error(error);
    theirs.push(jobMillis! / 1000);
  }
  const rate = (seconds: number): string => `${Math.round(messages / seconds / 1000)},000 a second`;
  const best = Math.min(...theirs);
  report(
    ours.seconds <= best,
    `${guarantee}: ${rate(ours.seconds)} in ${Math.round(ours.megabytes)} MB, and on Flink ${rate(best)} in ${Math.round(peakMegabytes(flink.pid))} MB`,
  );
  return messages / ours.seconds;
}

/** `stall` is called once the job has begun. The job's memory must then stay where it has settled. */
async function watchStalled(name: string, built: string, stall: () => unknown): Promise<void> {
  const job = spawn(process.execPath, [PIPELINE, "run", built], { cwd: folder, stdio: "ignore" });
  await sleep(700);
  stall();
  await sleep(2000);
  const early = Math.round(peakMegabytes(job.pid!));
  await sleep(15_000);
  const late = Math.round(peakMegabytes(job.pid!));
  report(
    job.exitCode === null && late <= 1.05 * early,
    `${name}: ${early} MB after 2 s, and ${late} MB after 17 s`,
  );
  if (job.kill("SIGKILL")) await once(job, "exit");
}

console.log(describeMachine());
try {
  await services.start();
  Object.assign(process.env, services.variables);
  const topics = new Topics(services.kafka.address());
  await writeBids(folder, topics, messages);

  const flink = new Flink(folder, [], undefined, [connectorJars()]);
  let topRate: number;
  try {
    topRate = await compare(topics, flink, "at-least-once");
    await compare(topics, flink, "exactly-once");
  } finally {
    await flink.close();
  }
  await compareLatency(topics, folder, Math.round(topRate / 2));

  await query(
    services.postgres,
    `
    CREATE TABLE bids (auction bigint, bidder bigint, price bigint, channel text, url text, at timestamp);
    CREATE FUNCTION stall() RETURNS trigger AS 'BEGIN PERFORM pg_sleep(60); RETURN NULL; END' LANGUAGE plpgsql;
    CREATE TRIGGER stall BEFORE INSERT ON bids EXECUTE FUNCTION stall()`,
  );
  await watchStalled(
    "Kafka into a table that does not answer",
    await buildRelay(folder, "bids", "database"),
    () => {},
  );
  const freeze = (): unknown => process.kill(services.kafka.daemon.pid!, "SIGSTOP");
  await watchStalled(
    "a file into a broker that is frozen",
    await buildRelay(folder, "bids.json", await topics.create(PARTITIONS)),
    freeze,
  );
} finally {
  await services.stop();
}

// The queries of queries.sql, and the settings that Flink compiles and runs them with.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile, writeBuiltFolder } from "../../compiler/index.js";
import { Flink, splitStatements } from "../../tools/flink/driver.js";
import { type Measurement, peakMegabytes, ROOT } from "../measure.js";

const FOLDER = join(ROOT, "bench/nexmark");

/** Everything that makes Flink faster on one machine. */
const TUNED_FLINK = {
  "parallelism.default": "2",
  "pipeline.object-reuse": "true",
  "table.exec.mini-batch.enabled": "true",
  "table.exec.mini-batch.allow-latency": "2 s",
  "table.exec.mini-batch.size": "50000",
} as const;

const [tables, ...sections] = readFileSync(join(FOLDER, "queries.sql"), "utf8").split(/^(?=-- q\d+:)/m);

export const QUERIES: ReadonlyMap<string, string> = new Map(
  sections.map((section) => [/q\d+/.exec(section)![0], splitStatements(section)[0]!]),
);

export function planOf(query: string): string {
  return join(FOLDER, "plans", `${query}.plan.json`);
}

/** Each plan ends in a digest of one row, so that printing costs nothing and the engines can be compared. */
export async function compileQueries(names: readonly string[]): Promise<void> {
  const flink = new Flink(FOLDER);
  for (const name of names) {
    const insert = `INSERT INTO digest SELECT COUNT(*), SUM(a), SUM(b) FROM (${QUERIES.get(name)}) AS q(a, b)`;
    writeFileSync(
      planOf(name),
      `${await flink.compile([...splitStatements(tables!), insert], TUNED_FLINK)}\n`,
    );
  }
  await flink.close();
}

/** Builds the SDK's version of a query into a folder, and gives the path of its plan. */
export async function buildOwn(query: string, folder: string): Promise<string> {
  const { files } = await compile(join(FOLDER, "nexmark.pipeline.ts"), {
    parameters: new Map([["query", query]]),
  });
  writeBuiltFolder(folder, files);
  return join(folder, "plan.json");
}

export function digestIn(line: string): string {
  return line.slice(line.indexOf("["));
}

/** In a new JVM. Only the job's own time counts. */
export async function onFlink(plan: string, events: string): Promise<Measurement> {
  const flink = new Flink(events, ["-Xmx6g", "-XX:+UseParallelGC"]);
  const { lines, error, jobMillis } = await flink.run(readFileSync(plan, "utf8"), TUNED_FLINK);
  const megabytes = peakMegabytes(flink.pid);
  await flink.close();
  if (jobMillis === undefined) throw new Error(`Flink failed on ${plan}: ${error}`);
  return { seconds: jobMillis / 1000, megabytes, lastLine: lines.at(-1)! };
}

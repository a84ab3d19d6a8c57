// Runs a job on a Flink inside one JVM, from the jars in FLINK_HOME.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { refuse } from "../plan/diagnostics.js";
import { targetOf } from "../plan/flink-releases.js";
import type { Host } from "../runtime/operators/context.js";
import { scratchFolder } from "../runtime/storage/scratch.js";
import { flinkFailure } from "./failures.js";
import type { JobRecord } from "./job-record.js";
import { checkVersion } from "./portability.js";
import { filledSubmission, flinkOptions, localUri, RUNNER_CLASS, runnerJarPath } from "./submission.js";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;
/** What Java and the runner write, as against the job's own rows. */
const TRACE_START = /^Exception in thread "main"/m;

/** The runtime's defaults, so that both engines run the job alike. */
const LOCAL_DEFAULTS = { "parallelism.default": "1", "rest.bind-address": "127.0.0.1" };

function flinkLibrary(): { folder: string; version: string } {
  const folder = join(
    process.env.FLINK_HOME ??
      refuse("no-flink", "FLINK_HOME is not set.", { hint: "Set it to the folder of a Flink distribution." }),
    "lib",
  );
  const version = (existsSync(folder) ? readdirSync(folder) : []).flatMap(
    (name) => /^flink-dist(?:_[\d.]+)?-(\d.*)\.jar$/.exec(name)?.[1] ?? [],
  )[0];
  return {
    folder,
    version: version ?? refuse("no-flink", `${folder} has no flink-dist jar.`, { hint: "Check FLINK_HOME." }),
  };
}

/** Gives the signal that ended it, if one did. */
export async function runOnLocalFlink(job: JobRecord, host: Host): Promise<NodeJS.Signals | undefined> {
  const { folder, version } = flinkLibrary();
  checkVersion(job, version);
  const submission = {
    ...filledSubmission(job),
    options: { ...LOCAL_DEFAULTS, ...flinkOptions(job, localUri) },
    waits: true,
  };
  const { JAVA_HOME, CLASSPATH } = process.env;
  const classPath = [join(folder, "*"), runnerJarPath(), ...(CLASSPATH ? [CLASSPATH] : [])].join(delimiter);
  const opens = ["util", "lang"].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`);
  // Flink does not remove all of its temporary files.
  const scratch = scratchFolder("flink");
  const flags = [
    ...opens,
    `-Djava.io.tmpdir=${scratch}`,
    "-Dfile.encoding=UTF-8",
    "-Dstdout.encoding=UTF-8",
    "-Dorg.apache.logging.log4j.level=OFF",
    "-cp",
    classPath,
  ];
  const child = spawn(JAVA_HOME ? join(JAVA_HOME, "bin", "java") : "java", [...flags, RUNNER_CLASS, "-"], {
    env: { MILLRACE_NODE: process.execPath, ...process.env },
  });
  let received: NodeJS.Signals | undefined;
  const passOn = (signal: NodeJS.Signals): void => {
    received = signal;
    child.kill(signal);
  };
  let trace = "";
  const show = (text: string, stream: "stdout" | "stderr"): void => {
    try {
      host.print(text, stream);
    } catch (error) {
      child.emit("error", error);
    }
  };
  child.stdout.setEncoding("utf8").on("data", (text: string) => show(text, "stdout"));
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    const start = trace === "" ? text.search(TRACE_START) : 0;
    if (start >= 0) trace += text.slice(start);
    if (start !== 0) show(start < 0 ? text : text.slice(0, start), "stderr");
  });
  child.stdin.on("error", () => undefined).end(JSON.stringify(submission));
  for (const signal of SIGNALS) process.on(signal, passOn);
  try {
    const [status] = await once(child, "close");
    if (status !== 0 && !received)
      throw flinkFailure(
        `run ${job.name} on Flink`,
        trace || `Java ended with status ${status}.`,
        targetOf(version),
      );
    return received;
  } catch (error) {
    child.kill();
    if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
    return refuse("no-flink", "Java is not installed.", {
      hint: "Put Java 11 or later on the PATH, or set JAVA_HOME.",
    });
  } finally {
    for (const signal of SIGNALS) process.off(signal, passOn);
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

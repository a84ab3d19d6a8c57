// The program inside a file from `pipeline build --standalone`.

import { randomBytes } from "node:crypto";
import { basename } from "node:path";
import { type BuiltFiles, parseBuiltFiles } from "../plan/built-job.js";
import { integerKind, parseOption } from "../plan/options/kinds.js";
import { outerOptions } from "../plan/options/outer-options.js";
import { processHost } from "../runtime/process-host.js";
import { isHelper, serve } from "../runtime/threads/serve.js";
import { Arguments, asksForHelp, helpOf, type Usage } from "./arguments.js";
import { type Graph, graphOf } from "./page/graph.js";
import type { RunReport } from "./page/page.js";
import { probeReply, serveProbes } from "./page/probes.js";
import { runJob } from "./run/run-job.js";
import { Screen } from "./run/screen.js";
import { exitStatusOf, SUCCESS } from "./terminal.js";
import { stateFlags } from "./usages.js";

/** The build declares this in front of the bundled code. */
declare const EMBEDDED_FILES: BuiltFiles;

const [, program = "", ...words] = process.argv;

async function run(): Promise<number> {
  const job = await parseBuiltFiles(EMBEDDED_FILES, basename(program));
  const usage: Usage = {
    name: basename(program),
    operands: "",
    count: [0, 0],
    summary: `Runs the job ${job.name}.`,
    flags: {
      ...stateFlags,
      port: { value: "N", help: "Serves /health and /metrics." },
      host: { value: "ADDRESS", help: "For --port. The default is 127.0.0.1. In a container, give 0.0.0.0." },
    },
  };
  if (asksForHelp(words)) {
    processHost.print(helpOf(usage), "stdout");
    return SUCCESS;
  }
  const args = new Arguments(usage, words);
  const [port, id] = [args.value("port"), randomBytes(16).toString("hex")];
  let report: (() => RunReport) | undefined;
  let graph: Graph | undefined;
  const server =
    port === undefined
      ? undefined
      : await serveProbes(
          parseOption("--port", integerKind(1, 65_535), port),
          args.value("host") || "127.0.0.1",
          (route) => {
            graph ??= graphOf(job, job.name);
            return report && probeReply(route, graph, id, report());
          },
        );
  try {
    return await runJob(job, outerOptions(await args.layers(processHost)), args, new Screen(processHost), {
      helperScript: new URL(import.meta.url),
      ...(server && {
        onStart(_job, own) {
          report = own;
        },
      }),
    });
  } finally {
    server?.close().closeAllConnections();
  }
}

if (isHelper()) void serve();
else process.exitCode = await exitStatusOf(processHost, run);

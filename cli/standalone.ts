// The program inside a file from `pipeline build --standalone`.

import { basename } from "node:path";
import { type BuiltFiles, parseBuiltFiles } from "../plan/built-job.js";
import { outerOptions } from "../plan/options/outer-options.js";
import { processHost } from "../runtime/process-host.js";
import { isHelper, serve } from "../runtime/threads/serve.js";
import { Arguments, asksForHelp, helpOf, type Usage } from "./arguments.js";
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
    flags: stateFlags,
  };
  if (asksForHelp(words)) {
    processHost.print(helpOf(usage), "stdout");
    return SUCCESS;
  }
  const args = new Arguments(usage, words);
  return runJob(job, outerOptions(await args.layers(processHost)), args, new Screen(processHost), {
    helperScript: new URL(import.meta.url),
  });
}

if (isHelper()) await serve();
else process.exitCode = await exitStatusOf(processHost, run);

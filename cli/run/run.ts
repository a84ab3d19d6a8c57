// `pipeline run`

import { appendFileSync, writeFileSync } from "node:fs";
import type { BuiltJob } from "../../plan/built-job.js";
import { refuse } from "../../plan/diagnostics.js";
import { type OuterOptions, outerOptions } from "../../plan/options/outer-options.js";
import { onGeneratedCode } from "../../runtime/codegen/code.js";
import type { Host } from "../../runtime/operators/context.js";
import type { Arguments } from "../arguments.js";
import { isSource, loadTarget } from "../targets.js";
import { exitStatusOf } from "../terminal.js";
import { choice, formatIn } from "./choices.js";
import { withJsonLog } from "./json-log.js";
import { type Attendance, runJob } from "./run-job.js";
import { Screen } from "./screen.js";

const ONLY_ON_NODE = ["format", "watch", "ui", "summary", "write-code"];

function checkFlags(args: Arguments): void {
  formatIn(args);
  for (const flag of ["port", "host"])
    if (args.has(flag) && !args.has("ui")) refuse("bad-argument", `--${flag} is for --ui.`);
  if (args.value("host") === "") refuse("bad-argument", "--host takes an address, such as 0.0.0.0.");
  if (args.has("watch") && !isSource(args.operands[0]!))
    refuse("bad-argument", "--watch takes a job's source file, and not its plan.");
}

async function runOnce(
  built: BuiltJob,
  outer: OuterOptions,
  args: Arguments,
  host: Host,
  attendance: Attendance = {},
): Promise<number> {
  const [screen, format] = [new Screen(host), formatIn(args)];
  if (format !== "print") {
    const { displayOf, printedSinks } = await import("./display.js");
    screen.host.display = await displayOf(format, printedSinks(built.plan), args, screen);
  }
  const start = args.has("ui") || args.has("summary") ? (await import("./pages.js")).runWithPages : runJob;
  const codeFile = args.value("write-code");
  if (codeFile === undefined) return start(built, outer, args, screen, attendance);
  writeFileSync(codeFile, "");
  onGeneratedCode((title, source) =>
    appendFileSync(codeFile, `function ${title}Factory(constants) {\n${source}\n}\n\n`),
  );
  return start(built, outer, args, screen, attendance).finally(() => onGeneratedCode(undefined));
}

async function runLogged(args: Arguments, host: Host): Promise<number> {
  checkFlags(args);
  const outer = outerOptions(await args.layers(host));
  if (choice(args, "engine", "node", "flink") === "flink") {
    const idle = ONLY_ON_NODE.find((flag) => args.has(flag));
    if (idle) refuse("bad-argument", `--${idle} is not for --engine flink.`);
    return (await import("../cluster/submit.js")).runOnFlink(args, outer, host);
  }
  if (!args.has("watch")) return runOnce(await loadTarget(args, outer, host), outer, args, host);
  const { watch } = await import("./watch.js");
  return watch(args, outer, host, (built, attendance) => runOnce(built, outer, args, host, attendance));
}

export function run(args: Arguments, host: Host): Promise<number> {
  if (choice(args, "log-format", "text", "json") === "text") return runLogged(args, host);
  const logging = withJsonLog(host);
  return exitStatusOf(logging, () => runLogged(args, logging));
}

// The `pipeline` command. Each subcommand is loaded when it is used, so that `run` starts quickly.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { quote, refuse, suggest } from "../plan/diagnostics.js";
import type { Host } from "../runtime/operators/context.js";
import { packageRoot } from "../runtime/storage/package-root.js";
import { Arguments, asksForHelp, helpOf, twoColumns } from "./arguments.js";
import { run } from "./run/run.js";
import { exitStatusOf, REFUSED, SUCCESS } from "./terminal.js";
import { usages } from "./usages.js";

type Command = (args: Arguments, host: Host) => Promise<number>;

const commands: Readonly<Record<keyof typeof usages, Command>> = {
  init: async (args, host) => (await import("./init/init.js")).init(args, host),
  build: async (args, host) => (await import("./build.js")).build(args, host),
  convert: async (args, host) => (await import("./convert/convert.js")).convert(args, host),
  explain: async (args, host) => (await import("./explain.js")).explain(args, host),
  check: async (args, host) => (await import("./check/check.js")).check(args, host),
  run,
  sql: async (args, host) => (await import("./sql/sql.js")).sql(args, host),
  submit: async (args, host) => (await import("./cluster/submit.js")).submit(args, host),
  status: async (args, host) => (await import("./cluster/jobs.js")).status(args, host),
  stop: async (args, host) => (await import("./cluster/jobs.js")).stop(args, host),
  package: async (args, host) => (await import("./cluster/package.js")).packageJob(args, host),
  pull: async (args, host) => (await import("./pull/pull.js")).pull(args, host),
  state: async (args, host) => (await import("./state/state.js")).state(args, host),
  tables: async (args, host) => (await import("./list-tables.js")).tables(args, host),
  "config show": async (args, host) => (await import("./config.js")).showConfig(args, host),
  "config migrate": async (args, host) => (await import("./config.js")).migrateConfig(args, host),
};

function overview(): string {
  const rows = Object.values(usages).map(
    ({ name, operands, summary }) => [`${name} ${operands}`, summary] as const,
  );
  return [
    "Data pipelines written as typed TypeScript.\n",
    twoColumns(rows),
    "A TARGET is a job's TypeScript or SQL file, a built folder or a plan's JSON file.",
    "`pipeline COMMAND --help` lists a command's flags, and `pipeline --version` gives the version.",
    "Exit status: 0 success; 1 the job failed, or check found a problem; 2 refused before running.\n",
  ].join("\n");
}

/** Gives the exit status. */
export function main(commandLine: readonly string[], host: Host): Promise<number> {
  const nameLength = commandLine[0] === "config" ? 2 : 1;
  const name = commandLine.slice(0, nameLength).join(" ") || undefined;
  const words = commandLine.slice(nameLength);
  return exitStatusOf(host, async () => {
    if (name === undefined || name === "help" || asksForHelp(name.split(" "))) {
      host.print(overview(), name === undefined ? "stderr" : "stdout");
      return name === undefined ? REFUSED : SUCCESS;
    }
    if (name === "--version" || name === "-v") {
      host.print(
        `${JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")).version}\n`,
        "stdout",
      );
      return SUCCESS;
    }
    if (!Object.hasOwn(usages, name)) {
      refuse("bad-argument", `there is no command ${quote(name)}.`, {
        hint: suggest(name, Object.keys(usages)),
      });
    }
    const usage = usages[name as keyof typeof usages];
    if (!asksForHelp(words)) return commands[name as keyof typeof usages](new Arguments(usage, words), host);
    host.print(helpOf(usage), "stdout");
    return SUCCESS;
  });
}

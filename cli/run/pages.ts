// `run --ui` and `run --summary`.
import { accessSync, constants, existsSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { BuiltJob } from "../../plan/built-job.js";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import { integerKind, parseOption } from "../../plan/options/kinds.js";
import { effectiveOptions, type OuterOptions } from "../../plan/options/outer-options.js";
import { attemptIo } from "../../runtime/errors.js";
import type { Arguments } from "../arguments.js";
import { FlinkRoutes } from "../page/flink-routes.js";
import { graphOf } from "../page/graph.js";
import { pageOf, type RunReport } from "../page/page.js";
import { JobServer } from "../page/server.js";
import { removeToken, storeToken } from "../page/token.js";
import { say } from "../terminal.js";
import { type Attendance, runJob } from "./run-job.js";
import type { Screen } from "./screen.js";

function checkSummary(path: string): void {
  if (!/\.(html|json)$/.test(path))
    refuse("bad-argument", "--summary writes a file that ends in .html or .json.");
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    refuse("bad-argument", `cannot write ${path}: ${reasonOf(error)}.`);
  }
}

export async function runWithPages(
  built: BuiltJob,
  outer: OuterOptions,
  args: Arguments,
  screen: Screen,
  { onStart }: Attendance,
): Promise<number> {
  const [summary, port] = [args.value("summary"), args.value("port")];
  if (summary !== undefined) checkSummary(summary);
  const options = effectiveOptions(built.config, outer);
  const graph = graphOf(built, options.get("pipeline.name") ?? built.name);
  const server = args.has("ui") ? new JobServer(graph.name, args.value("host")) : undefined;
  const address = await server?.listen(
    port === undefined ? undefined : parseOption("--port", integerKind(0, 65_535), port),
    args.has("watch"),
  );
  let hasTokenFile = false;
  let lastReport: (() => RunReport) | undefined;
  try {
    return await runJob(built, outer, args, screen, {
      onStart(job, report) {
        onStart?.(job, report);
        lastReport = report;
        if (!server) return;
        const flink = new FlinkRoutes(
          job,
          graph.name,
          built.plan.flinkVersion,
          options.get("execution.checkpointing.savepoint-dir"),
        );
        server.served = { graph, flink, views: job.views, report };
        try {
          storeToken(address!, server.token);
          hasTokenFile = true;
        } catch (error) {
          screen.host.note(
            `cannot keep the page's token: ${reasonOf(error)}. Give status and stop the whole address.`,
          );
        }
        say(screen.host, `Serving ${address}/?token=${server.token}`);
      },
    });
  } finally {
    if (hasTokenFile) removeToken(address!);
    await server?.close();
    const run = lastReport?.();
    if (summary !== undefined && run && !(run.hadFinished && existsSync(summary))) {
      const text = summary.endsWith(".json")
        ? `${JSON.stringify({ name: graph.name, ...run }, null, 2)}\n`
        : pageOf(graph, run);
      attemptIo(`write ${summary}`, () => writeFileSync(summary, text));
    }
  }
}

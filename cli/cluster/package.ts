// `pipeline package`
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { JobRecord } from "../../cluster/job-record.js";
import { kubernetesFiles, resourceName } from "../../cluster/kubernetes.js";
import { nodeImageFiles } from "../../cluster/node-image.js";
import { checkPortable } from "../../cluster/portability.js";
import { checkStandalone, standaloneText } from "../../compiler/standalone.js";
import { parseBuiltFiles } from "../../plan/built-job.js";
import { connectorOf, traitsOf } from "../../plan/connectors/index.js";
import { Refusal, reasonOf, refusalOr, refuse } from "../../plan/diagnostics.js";
import { tablesOf } from "../../plan/graph.js";
import { printConfig } from "../../plan/options/config-file.js";
import { checkNoSecrets } from "../../plan/options/credentials.js";
import { outerOptions } from "../../plan/options/outer-options.js";
import type { Host } from "../../runtime/operators/context.js";
import type { Arguments } from "../arguments.js";
import { targetFiles } from "../targets.js";
import { SUCCESS, say } from "../terminal.js";
import { recordOf } from "./target.js";

type Files = Record<string, string | Buffer>;

async function forNode(record: JobRecord, image: string): Promise<Files> {
  const { name, plan, options, manifest, functions } = record;
  // The catalog's tables are in the plan by now, so the options that chose them no longer apply.
  const own = new Map(
    Object.entries(options).filter(([key]) => !/^table\.plan\..*catalog-objects$/.test(key)),
  );
  const files = {
    "plan.json": plan,
    "config.yaml": await printConfig(own),
    "manifest.json": manifest ?? refuse("no-target", "a bare plan has no manifest."),
    ...(functions !== undefined && { "functions.mjs": functions }),
  };
  const job = await parseBuiltFiles(files, name);
  checkStandalone(job);
  tablesOf(job.plan).forEach(connectorOf);
  if (tablesOf(job.plan).some((table) => traitsOf(table).isSupplied))
    refuse("bad-connector", "a custom table needs the code of a service.");
  return nodeImageFiles(record, job.plan, standaloneText(files), image);
}

function writeFolder(folder: string, files: Files): void {
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  } catch (error) {
    refuse("bad-argument", `cannot write ${folder}: ${reasonOf(error)}.`);
  }
}

/** Writes for each engine that can run the job. */
export async function packageJob(args: Arguments, host: Host): Promise<number> {
  const outer = outerOptions(await args.layers(host));
  const job = await recordOf(await targetFiles(args, outer, host), outer, host);
  checkNoSecrets(new Map(Object.entries(job.options)), "Set it on the cluster.");
  const name = resourceName(job.name);
  const image = args.value("image") ?? `${name}:latest`;
  const results = Object.entries({
    flink: await refusalOr(async () => {
      checkPortable(job);
      return kubernetesFiles(job, image);
    }),
    node: await refusalOr(() => forNode(job, image)),
  });
  const refusals = results.flatMap(([, files]) => (files instanceof Refusal ? [files] : []));
  if (refusals.length === results.length)
    throw new Refusal(refusals.flatMap(({ diagnostics }) => diagnostics));
  for (const [engine, files] of results) {
    const folder = join(args.value("out") ?? "deploy", name, engine);
    if (files instanceof Refusal)
      host.note(
        `${folder} is left out: ${[files.diagnostics[0]!.message, files.diagnostics[0]!.hint ?? ""].join(" ").trim()}`,
      );
    else {
      writeFolder(folder, files);
      say(host, `Wrote ${folder}`);
    }
  }
  return SUCCESS;
}

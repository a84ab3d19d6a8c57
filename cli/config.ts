// `pipeline config show` and `pipeline config migrate`.
import { existsSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { BuiltJob } from "../plan/built-job.js";
import { reasonOf, refuse } from "../plan/diagnostics.js";
import { printConfig } from "../plan/options/config-file.js";
import { masked } from "../plan/options/credentials.js";
import { outerOptions } from "../plan/options/outer-options.js";
import { currentKey, isJobOption, isSameValue, optionKeys, optionNamed } from "../plan/options/registry.js";
import { type Layer, layerOf, optionsIn, settingOf } from "../plan/options/settings.js";
import type { Host } from "../runtime/operators/context.js";
import { isFile, readTextFile } from "../runtime/storage/text-files.js";
import type { Arguments } from "./arguments.js";
import { CONFIG_FILE, isPlugInKey, LEGACY_FILE, legacySettings } from "./config-layers.js";
import { plural } from "./page/words.js";
import { loadTarget } from "./targets.js";
import { SUCCESS, say } from "./terminal.js";

interface ShownOption {
  readonly key: string;
  readonly value: string;
  readonly origin: string;
  readonly scope: string;
  /** The nodes that were compiled with another value, which they keep. */
  readonly pinned: readonly { readonly node: number; readonly value: string }[];
}

function layersOfJob({ config, manifest }: BuiltJob): Layer[] {
  const atBuild = new Map([...config].filter(([key]) => manifest?.overrides.has(key)));
  return [layerOf(config, manifest?.source ?? "the job"), layerOf(atBuild, "the build")];
}

function pinsOf(job: BuiltJob | undefined, key: string, text: string | undefined): ShownOption["pinned"] {
  if (!job || !isJobOption(key)) return [];
  return job.plan.nodes.flatMap(({ id, configuration }) => {
    const value = configuration.get(key);
    return value === undefined || isSameValue(key, value, text) ? [] : { node: id, value };
  });
}

export async function showConfig(args: Arguments, host: Host): Promise<number> {
  const outer = await args.layers(host);
  if (args.operands.length === 0 && (args.has("param") || args.has("catalog")))
    refuse("bad-argument", "--param and --catalog need a TARGET.");
  const job = args.operands.length > 0 ? await loadTarget(args, outerOptions(outer), host) : undefined;
  const layers = [...outer.defaults, ...(job ? layersOfJob(job) : []), ...outer.overrides];
  const given = optionsIn(...layers);
  const shown = [...new Set([...given.keys(), ...optionKeys()])].sort().flatMap((key): ShownOption[] => {
    const { scope, default: fallback } = optionNamed(key)!;
    const text = given.get(key) ?? fallback;
    const pinned = pinsOf(job, key, text);
    if (text === undefined || !(given.has(key) || pinned.length > 0 || args.has("all"))) return [];
    const setting = settingOf(key, layers);
    const alias = setting && setting.key !== key ? `, as ${setting.key}` : "";
    return [{ key, value: masked(key, text), origin: (setting?.origin ?? "default") + alias, scope, pinned }];
  });
  if (args.has("json")) host.print(`${JSON.stringify(shown, null, 2)}\n`, "stdout");
  else if (shown.length === 0) say(host, "No option is set. --all shows the defaults.");
  else host.print(shown.map(lineOf).join(""), "stdout");
  return SUCCESS;
}

function lineOf({ key, value, origin, scope, pinned }: ShownOption): string {
  const remarks = [
    origin,
    ...(scope === "cluster" ? ["for Flink only"] : []),
    ...pinned.map((pin) => `node ${pin.node} keeps ${pin.value}`),
  ];
  return `${key}: ${value.includes("\n") ? JSON.stringify(value) : value}  # ${remarks.join("; ")}\n`;
}

export async function migrateConfig(args: Arguments, host: Host): Promise<number> {
  const given = args.operands[0] ?? (process.env.FLINK_CONF_DIR || ".");
  const source = isFile(given) ? given : join(given, LEGACY_FILE);
  const target = join(dirname(source), CONFIG_FILE);
  const settings = legacySettings(readTextFile(source), source, host.note);
  if (existsSync(target) && !args.has("force"))
    refuse("file-exists", `${target} is there already.`, { hint: "Pass --force to replace it." });
  const ofPlugIns = settings.filter(({ key }) => isPlugInKey(key));
  const options = optionsIn(settings.filter((setting) => !ofPlugIns.includes(setting)));
  for (const { key, text } of ofPlugIns) options.set(key, text);
  const text = await printConfig(options, `# Written from ${LEGACY_FILE} by \`pipeline config migrate\`.\n`);
  try {
    // The file may hold passwords, so the copy gets the same permissions.
    writeFileSync(target, text, { mode: statSync(source).mode });
  } catch (error) {
    refuse("unwritable", `cannot write ${target}: ${reasonOf(error)}.`);
  }
  for (const { key } of settings) if (currentKey(key) !== key) say(host, `${key} is now ${currentKey(key)}`);
  say(host, `Wrote ${target}, with ${plural(options.size, "option")}. It is read once ${source} is deleted.`);
  return SUCCESS;
}

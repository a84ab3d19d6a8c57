// The places outside a job that set options, and their order.

import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { quote, refuse } from "../plan/diagnostics.js";
import { PASS_THROUGH } from "../plan/options/cluster-options.js";
import { yamlSettings } from "../plan/options/config-file.js";
import type { Layers } from "../plan/options/outer-options.js";
import { currentKey, isKnownKey, isLikelyMistake } from "../plan/options/registry.js";
import { type Layer, layerOf, optionsIn, type Setting, settingAt } from "../plan/options/settings.js";
import { isFile, readTextFile } from "../runtime/storage/text-files.js";

export const CONFIG_FILE = "config.yaml";
export const LEGACY_FILE = "flink-conf.yaml";

type Note = (message: string) => void;

/** flink-conf.yaml is not YAML: any # starts a comment, quotes are text, and the last line for a key wins. */
export function legacySettings(source: string, file: string, note: Note): Layer {
  const settings = new Map<string, Setting>();
  for (const [index, whole] of source.split(/\r\n?|\n/).entries()) {
    const line = whole.split("#", 1)[0]!.trim();
    const [, key, text] = /^(.+?)\s*: \s*(.+)$/.exec(line) ?? [];
    if (key !== undefined) settings.set(key, settingAt(key, text!, { file, line: index + 1, column: 1 }));
    else if (line !== "")
      note(`${file}:${index + 1} is not "key: value", so it is skipped, as Flink skips it.`);
  }
  return [...settings.values()];
}

/** The file of a configuration folder. As in Flink 1.20, the older one comes first. */
function configFileIn(folder: string, note: Note): string {
  const [older, newer] = [join(folder, LEGACY_FILE), join(folder, CONFIG_FILE)];
  if (isFile(older) && isFile(newer))
    note(`${older} is read, and ${newer} is not. Delete the first once it is migrated.`);
  if (isFile(older)) return older;
  return isFile(newer)
    ? newer
    : refuse("no-config", `there is no ${CONFIG_FILE} or ${LEGACY_FILE} in ${folder}.`);
}

export async function readSettings(path: string, note: Note): Promise<Layer> {
  const file = statSync(path, { throwIfNoEntry: false })?.isDirectory() ? configFileIn(path, note) : path;
  const source = readTextFile(file);
  return basename(file) === LEGACY_FILE ? legacySettings(source, file, note) : yamlSettings(source, file);
}

function propertySettings(source: string): Layer {
  return source.split("\n").flatMap((whole, index) => {
    const line = whole.trim();
    if (line === "" || line.startsWith("#")) return [];
    const location = { file: "FLINK_PROPERTIES", line: index + 1, column: 1 };
    const [, key, text] = /^([^:\s]+)\s*:\s*(.+)$/.exec(line) ?? [];
    if (key === undefined) refuse("bad-config", 'expected a line such as "key: value".', { location });
    return settingAt(key, text!, location);
  });
}

/** A cluster's own settings may be for its plug-ins. Only what looks like a slip is left to be refused. */
export function isPlugInKey(key: string): boolean {
  return !isKnownKey(key) && !isLikelyMistake(key);
}

function passingThrough(layer: Layer): Layer {
  return layer.map((setting) =>
    isPlugInKey(setting.key) ? { ...setting, key: PASS_THROUGH + setting.key } : setting,
  );
}

export async function readLayers(
  configFile: string | undefined,
  defined: ReadonlyMap<string, string>,
  note: Note,
): Promise<Layers> {
  const { FLINK_CONF_DIR: folder, FLINK_PROPERTIES: properties = "" } = process.env;
  const installed = folder ? await readSettings(configFileIn(folder, note), note) : [];
  const defaults = [installed, propertySettings(properties)].map(passingThrough);
  const overrides = [
    configFile === undefined ? [] : await readSettings(configFile, note),
    layerOf(defined, "-D"),
  ];
  optionsIn(...defaults, ...overrides);
  for (const { key, origin } of overrides.flat()) {
    if (currentKey(key) !== key) note(`${quote(key)} (${origin}) is now called ${currentKey(key)}.`);
  }
  return { defaults, overrides };
}

// An option as it was given: by whom, and where.
import { locatedAt, type SourceLocation } from "../diagnostics.js";
import { currentKey, mapMemberOf, readJobOptions } from "./registry.js";

export interface Setting {
  /** As it was written. It may be an older name, or one member of a map. */
  readonly key: string;
  readonly text: string;
  /** Such as a file and line, or a flag. */
  readonly origin: string;
  readonly location?: SourceLocation | undefined;
}

/** Settings of one rank, such as those of one file. */
export type Layer = readonly Setting[];

export function settingAt(key: string, text: string, location: SourceLocation): Setting {
  return { key, text, location, origin: `${location.file}:${location.line}` };
}

export function layerOf(options: ReadonlyMap<string, string>, origin: string): Layer {
  return [...options].map(([key, text]) => ({ key, text, origin }));
}

/** Checks the settings. Later layers win. */
export function optionsIn(...layers: readonly Layer[]): Map<string, string> {
  let options = readJobOptions();
  for (const layer of layers) {
    for (const { key, text, location } of layer) locatedAt(location, () => readJobOptions([[key, text]]));
    options = options.with(layer.map(({ key, text }) => [key, text]));
  }
  return new Map(options.given);
}

/** The setting that gave an option its value. */
export function settingOf(key: string, layers: readonly Layer[]): Setting | undefined {
  const sets = (setting: Setting): boolean =>
    currentKey(setting.key) === key || mapMemberOf(setting.key)?.[0] === key;
  const layer = layers.findLast((settings) => settings.some(sets));
  return layer?.findLast((setting) => setting.key === key) ?? layer?.findLast(sets);
}

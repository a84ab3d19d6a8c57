// The one registry of job options. The type of `config`, the checks on `-D` and docs/reference/options.md all come from it.
import { likelyMeant, quote, refuse, suggest } from "../diagnostics.js";
import { catalogOptions } from "./catalog-options.js";
import {
  type ClusterValues,
  clusterOption,
  type FamilyValues,
  flinkKeyNames,
  PASS_THROUGH,
} from "./cluster-options.js";
import { mapKind, optionText } from "./collections.js";
import { executionOptions } from "./execution-options.js";
import { olderKeys } from "./flink-keys.js";
import { type JobOption, parseOption, type ValueOf, type WrittenOf } from "./kinds.js";
import { optimizerOptions } from "./optimizer-options.js";
import { restartOptions } from "./restart-options.js";
import { stateOptions } from "./state-options.js";
import { storageOptions } from "./storage-options.js";
import { tableOptions } from "./table-options.js";

/** The options that affect the compiler or the runtime. Flink's other keys are in cluster-options.ts. */
export const jobOptions = {
  ...catalogOptions,
  ...executionOptions,
  ...optimizerOptions,
  ...restartOptions,
  ...stateOptions,
  ...storageOptions,
  ...tableOptions,
} as const;

type Registry = typeof jobOptions;
type OlderKeys = typeof olderKeys;

export type JobOptionKey = keyof Registry;

type Written<Key> = Key extends JobOptionKey
  ? WrittenOf<Registry[Key]>
  : ClusterValues[Key & keyof ClusterValues];

/**
 * The `config` of a pipeline: Flink's option keys, with typed values.
 *
 * ```ts
 * const config: Config = { "table.exec.state.ttl": "12 h" };
 * ```
 */
export type Config = {
  readonly [Key in JobOptionKey | keyof ClusterValues | keyof OlderKeys]?: Written<
    Key extends keyof OlderKeys ? OlderKeys[Key] : Key
  >;
} & FamilyValues;

export type OptionEntries = Iterable<readonly [key: string, text: string]>;

export function isJobOption(key: string): key is JobOptionKey {
  return Object.hasOwn(jobOptions, key);
}

export function currentKey(key: string): string {
  return Object.hasOwn(olderKeys, key) ? olderKeys[key as keyof OlderKeys] : key;
}

export function optionNamed(key: string): JobOption | undefined {
  return isJobOption(key) ? jobOptions[key] : clusterOption(key);
}

export function optionKeys(): string[] {
  return [...new Set([...Object.keys(jobOptions), ...flinkKeyNames()])].sort();
}

/** For a key such as `kubernetes.jobmanager.labels.team`: the option that takes a map, and the name in it. */
export function mapMemberOf(key: string): [option: string, member: string] | undefined {
  for (let dot = key.indexOf("."); dot >= 0; dot = key.indexOf(".", dot + 1)) {
    const option = currentKey(key.slice(0, dot));
    if (optionNamed(option)?.kind.collection === "map") return [option, key.slice(dot + 1)];
  }
  return undefined;
}

export function isKnownKey(key: string): boolean {
  return optionNamed(currentKey(key)) !== undefined || mapMemberOf(key) !== undefined;
}

/** The plug-ins for file systems have many keys that differ from ours by a letter or two, so those are no sign of a mistake. */
export function isLikelyMistake(key: string): boolean {
  return (
    likelyMeant(
      key,
      optionKeys().filter((own) => !own.startsWith("s3.")),
    ) !== undefined
  );
}

function unknownKey(key: string): never {
  const advice = suggest(key, optionKeys());
  return refuse("unknown-option", `the option ${quote(key)} is not supported.`, {
    hint: isLikelyMistake(key)
      ? advice
      : `${advice} For a plug-in or a newer Flink, write ${PASS_THROUGH}${key.slice(0, 80)}.`,
  });
}

/** Checks options, and puts them on top of `settled` under their current keys. As in Flink, such a key beats an older one. */
function merged(settled: ReadonlyMap<string, string>, entries: OptionEntries): Map<string, string> {
  const given = new Map(entries);
  const result = new Map(settled);
  for (const [written, text] of given) {
    const key = currentKey(written);
    const option = optionNamed(key);
    if (option) {
      parseOption(written, option.kind, text);
      if (key === written || !given.has(key)) result.set(key, text);
      continue;
    }
    const [map, member] = mapMemberOf(key) ?? unknownKey(key);
    const members = mapKind.parse(result.get(map) ?? "")!;
    result.set(map, optionText(Object.fromEntries([...members, [member, text]])));
  }
  return result;
}

export class JobOptions {
  /** Takes options that have been checked. */
  constructor(readonly given: ReadonlyMap<string, string>) {}

  get<Key extends JobOptionKey>(key: Key): ValueOf<Registry[Key]> {
    const declared: JobOption = jobOptions[key];
    const text = this.given.get(key) ?? declared.default;
    return (text === undefined ? undefined : declared.kind.parse(text)) as ValueOf<Registry[Key]>;
  }

  /** These options, with `overrides` on top. */
  with(overrides: OptionEntries): JobOptions {
    return new JobOptions(merged(this.given, overrides));
  }
}

export function readJobOptions(given: OptionEntries = []): JobOptions {
  return new JobOptions(merged(new Map(), given));
}

/** The job's options as one node sees them: what it pinned when it was compiled wins. */
export function nodeOptions(job: JobOptions, pinned: ReadonlyMap<string, string>): JobOptions {
  return job.with([...pinned].filter(([key]) => isJobOption(currentKey(key))));
}

/** Flink's default is the machine's zone, which would give a plan other rows on another machine. */
export function zoneName(options: JobOptions): string {
  return options.given.has("table.local-time-zone") ? options.get("table.local-time-zone") : "UTC";
}

/** Whether a change log with a key remembers each key's row. It does unless the job says that no message repeats. */
export function keepsChangedRows(options: JobOptions): boolean {
  const key = "table.exec.source.cdc-events-duplicate";
  return options.get(key) || !options.given.has(key);
}

/** Whether two texts are one value of an option, as "60 s" and "1 min" are. */
export function isSameValue(key: string, first: string | undefined, second: string | undefined): boolean {
  const { kind, default: fallback } = optionNamed(key)!;
  const [a, b] = [first ?? fallback, second ?? fallback].map((text) => {
    const value = text === undefined ? undefined : kind.parse(text);
    return JSON.stringify(value instanceof Map ? [...value].sort() : value);
  });
  return a === b;
}

export function parallelismOf(options: JobOptions): number {
  const ofTables = options.get("table.exec.resource.default-parallelism");
  return ofTables > 0 ? ofTables : options.get("parallelism.default");
}

/** Undefined if the job leaves it to the engine. */
export function givenParallelism(options: JobOptions): number | undefined {
  const isGiven =
    options.given.has("parallelism.default") || options.get("table.exec.resource.default-parallelism") > 0;
  return isGiven ? parallelismOf(options) : undefined;
}

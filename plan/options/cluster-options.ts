// The options that only mean something to Flink. They are checked by type, and otherwise left alone.
import { listKind, mapKind } from "./collections.js";
import { flinkKeys } from "./flink-keys.js";
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  type JobOption,
  memorySizeKind,
  type OptionKind,
  textKind,
} from "./kinds.js";
import { parseFineDuration, parseHugeMemorySize } from "./units.js";

const kinds = {
  boolean: booleanKind,
  duration: { ...durationKind, parse: parseFineDuration },
  float: {
    expects: "a number",
    parse: (text) => (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : undefined),
  } as OptionKind<number>,
  int: { ...integerKind(-(2 ** 31)), expects: "a whole number of 32 bits" },
  list: listKind,
  long: { ...integerKind(-(2 ** 63), 2 ** 63), expects: "a whole number" },
  map: mapKind,
  size: { ...memorySizeKind, parse: parseHugeMemorySize },
  text: textKind,
};

/** Earlier releases of Flink had these. */
const retiredKeys = {
  "table.exec.shuffle-mode": ["text"],
  "table.optimizer.source.aggregate-pushdown-enabled": ["boolean", "true"],
} as const;

/** Keys that contain a name of the user's choosing, by their prefix, with the kinds of value that their endings take. */
const KEY_FAMILIES = {
  "containerized.master.env.": {},
  "containerized.taskmanager.env.": {},
  "events.reporter.": {},
  "external-resource.": { ".amount": "long" },
  "flink.hadoop.": {},
  "flink.yarn.": {},
  "metrics.reporter.": { ".interval": "duration" },
  "security.delegation.token.provider.": { ".enabled": "boolean" },
  "traces.reporter.": {},
  "pass-through.": {},
} as const;

/** In front of a key of a plug-in, or of a newer Flink, it lets the key through unchecked. */
export const PASS_THROUGH: keyof typeof KEY_FAMILIES = "pass-through.";

type Keys = typeof flinkKeys & typeof retiredKeys;
type Entry = readonly [type: keyof typeof kinds | readonly string[], fallback?: string];

type Written<Type> = Type extends keyof typeof kinds
  ? NonNullable<(typeof kinds)[Type]["written"]>
  : Type extends readonly (infer Choice)[]
    ? Choice
    : never;

export type ClusterValues = { [Key in keyof Keys]: Written<Keys[Key][0]> };
export type FamilyValues = Readonly<
  Record<`${keyof typeof KEY_FAMILIES}${string}`, string | number | boolean>
>;

export function flinkKeyNames(): string[] {
  return [...Object.keys(flinkKeys), ...Object.keys(retiredKeys)];
}

function entryOf(key: string): Entry | undefined {
  for (const table of [flinkKeys, retiredKeys] as Readonly<Record<string, Entry>>[])
    if (Object.hasOwn(table, key)) return table[key];
  const [, endings] =
    Object.entries(KEY_FAMILIES).find(([start]) => key.startsWith(start) && key !== start) ?? [];
  return endings && [Object.entries(endings).find(([ending]) => key.endsWith(ending))?.[1] ?? "text"];
}

export function clusterOption(key: string): JobOption | undefined {
  const [type, fallback] = entryOf(key) ?? [];
  if (type === undefined) return undefined;
  const kind = typeof type === "string" ? kinds[type] : choiceKind(...type);
  return { kind, scope: "cluster", ...(fallback !== undefined && { default: fallback }) };
}

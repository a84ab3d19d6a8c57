// Writes plan/options/flink-keys.ts from what Flink says of its options.
import { NEWEST_VERSION } from "./install.js";
import { type FlinkOption, flinkOptions } from "./options.js";

const TYPE_NAMES: Readonly<Record<string, string>> = {
  Boolean: "boolean",
  Double: "float",
  Duration: "duration",
  Float: "float",
  Integer: "int",
  Long: "long",
  Map: "map",
  MemorySize: "size",
  String: "text",
};

/** Hints of a query, and the endings of keys that have a name in their middle. */
const NOT_JOB_OPTIONS = /<|^(?!external-resources$|scheduler-mode$)[^.]*$|^(factory\.class|filter\.|scope\.)/;

/** Flink takes these defaults from the machine that it runs on. */
const LOCAL_DEFAULTS = /^(io\.tmp\.dirs|web\.tmpdir|rest\.profiling\.dir|table\.resources\.download-dir)$/;

function entryOf({ key, type, isList, choices, default: fallback }: FlinkOption): string {
  const kind = isList ? "list" : (choices ?? TYPE_NAMES[type]);
  const parts = fallback === undefined || LOCAL_DEFAULTS.test(key) ? [kind] : [kind, fallback];
  return `  ${JSON.stringify(key)}: [${parts.map((part) => JSON.stringify(part).replaceAll('","', '", "')).join(", ")}],`;
}

export function keyTableModule(): string {
  const options = flinkOptions(NEWEST_VERSION).filter(({ key }) => !NOT_JOB_OPTIONS.test(key));
  const keys = new Set(options.map(({ key }) => key));
  const heirsOf = (older: string): FlinkOption[] =>
    options.filter(({ olderKeys }) => olderKeys.includes(older));
  const olderKeys = [...new Set(options.flatMap((option) => option.olderKeys))]
    .filter((key) => !keys.has(key))
    .sort();
  const renamed = olderKeys.filter((key) => heirsOf(key).length === 1);
  // One that several options fall back on has no single new name, so it stays an option of its own.
  const shared = olderKeys
    .filter((key) => heirsOf(key).length > 1)
    .map((key) => ({ ...heirsOf(key)[0]!, key }));
  return [
    "// Generated from Flink's own classes by `npm run options:record`.",
    "",
    "/** Each key's type, or its choices, and then its default. */",
    "export const flinkKeys = {",
    ...[...options, ...shared].map(entryOf),
    "} as const;",
    "",
    "/** Deprecated names, with the current ones. */",
    "export const olderKeys = {",
    ...renamed.map((key) => `  ${JSON.stringify(key)}: ${JSON.stringify(heirsOf(key)[0]!.key)},`),
    "} as const;",
    "",
  ].join("\n");
}

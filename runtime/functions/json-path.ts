// Paths into JSON, as the library that Flink uses reads them.
import { quote, refuse } from "../../plan/diagnostics.js";
import type { Json } from "../../plan/json.js";

export interface JsonPath {
  /** In lax mode, a path that leads nowhere gives an empty result. Otherwise that is an error. */
  readonly isLax: boolean;
  /** Undefined if it leads nowhere. A path that can have several results gives a list of them. */
  follow(document: Json): Json | undefined;
}

/** Gives undefined for a value that has no such member, and an empty list for an index past the end. */
type Step = (json: Json) => Json[] | undefined;

const STEP =
  /(\.\.|\.)?(?:(\*|\[\s*\*\s*\])|\[\s*(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)")\s*\]|\[([-\d\s,]+)\]|\[\s*(-?\d*)\s*:\s*(-?\d*)\s*\]|([^.[( ]+))/y;

function children(json: Json): Json[] | undefined {
  return json instanceof Map ? [...json.values()] : Array.isArray(json) ? json : undefined;
}

function descendants(json: Json): Json[] {
  return [json, ...(children(json) ?? []).flatMap(descendants)];
}

function stepOf([, , wildcard, single, double, indices, from, to, name]: RegExpExecArray): Step {
  if (wildcard) return (json) => children(json) ?? [];
  if (indices !== undefined) {
    const positions = indices.split(",").map(Number);
    return (json) =>
      Array.isArray(json)
        ? positions.map((position) => json.at(position)).filter((found) => found !== undefined)
        : undefined;
  }
  if (from !== undefined)
    return (json) =>
      Array.isArray(json) ? json.slice(Number(from), to ? Number(to) : undefined) : undefined;
  const member = name ?? (single ?? double)!.replace(/\\(.)/g, "$1");
  return (json) => (json instanceof Map && json.has(member) ? [json.get(member)!] : undefined);
}

export function compileJsonPath(written: string): JsonPath {
  const [, mode = "strict", spec = written] = /^\s*(strict|lax)\s+(.+)$/is.exec(written) ?? [];
  const path = /^\s*[$@]/.test(spec) ? spec.trim() : `$.${spec.trim()}`;
  const isLax = mode.toLowerCase() === "lax";
  const steps: { step: Step; isDeep: boolean; fansOut: boolean }[] = [];
  for (let at = 1; at < path.length; at = STEP.lastIndex) {
    STEP.lastIndex = at;
    const match =
      STEP.exec(path) ??
      refuse(
        "unsupported",
        `the JSON path ${quote(written)} is not supported from ${quote(path.slice(at))}.`,
        { hint: "Paths may have names, indices, slices, * and .., but no filters or functions." },
      );
    const isDeep = match[1] === "..";
    steps.push({
      step: stepOf(match),
      isDeep,
      fansOut: isDeep || Boolean(match[2] ?? match[5]?.includes(",")) || match[6] !== undefined,
    });
  }
  return {
    isLax,
    follow(document) {
      let [found, isList]: [Json[], boolean] = [[document], false];
      for (const { step, isDeep, fansOut } of steps) {
        const results = (isDeep ? found.flatMap(descendants) : found).map(step);
        if (!isList && !isDeep && !isLax && results[0] === undefined) return undefined;
        found = results.flatMap((result) => result ?? []);
        isList ||= fansOut;
      }
      return isList ? found : found[0];
    },
  };
}

// Tells when the code of a user function has changed.
import { ts } from "ts-morph";
import { shortHash } from "../../plan/state/hash.js";
import type { UserFunction } from "../../plan/user-functions.js";
import { tagOf } from "./tag-registry.js";

const printer = ts.createPrinter({ removeComments: true });

/** Follows the project's functions and constants that a function names. A package's code counts by its text. */
function sourceOf(value: unknown, seen: Set<unknown>): unknown {
  if (Object(value) !== value) return `${typeof value} ${String(value)}`;
  if (seen.has(value)) return "seen";
  seen.add(value);
  if (typeof value !== "function") {
    const members =
      value instanceof Map || value instanceof Set
        ? [...value]
        : Object.entries(Object.getOwnPropertyDescriptors(value)).map(([key, own]) => [key, own.value]);
    const isData = [Object.prototype, Array.prototype, Map.prototype, Set.prototype].includes(
      Object.getPrototypeOf(value),
    );
    return isData && value !== globalThis
      ? members.map((member) => [member].flat().map((part) => sourceOf(part, seen)))
      : "object";
  }
  const tagged = tagOf(value);
  if (!tagged) return String(value);
  const captured = [...tagged.readers].map(([name, read]) => {
    try {
      return name in globalThis ? name : sourceOf(read(), seen);
    } catch {
      return name;
    }
  });
  return [
    printer.printNode(ts.EmitHint.Unspecified, tagged.node, tagged.node.getSourceFile()).replace(/\s+/g, " "),
    captured,
  ];
}

/** Changes when the steps of a function that keeps state do. */
export function fingerprintOf({ steps }: UserFunction): string | undefined {
  return steps && shortHash([sourceOf(steps, new Set())], 16);
}

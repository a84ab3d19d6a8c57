// Tells when the code of a user function has changed.
import { ts } from "ts-morph";
import { shortHash } from "../../../plan/hash.js";
import { ANY_PARAMETER, printCode } from "../../../plan/state/function-versions.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import { tagOf } from "./tag-registry.js";

const printer = ts.createPrinter({ removeComments: true });

type Spelling = (value: unknown) => string | undefined;

const READS_PARAMETERS = "reads job parameters";

/** Released manifests have the hashes of aggregates without this, so those stay as they are. */
const spellBuiltIn: Spelling = (value) => {
  if (typeof value === "function" && value.name === "jobParameter") return READS_PARAMETERS;
  return value instanceof Date ? value.toJSON() : value instanceof RegExp ? String(value) : undefined;
};

/** Follows the project's functions and constants that a function names. A package's code counts by its text. */
function sourceOf(value: unknown, seen: Set<unknown>, spell: Spelling): unknown {
  if (spell(value) !== undefined) return spell(value);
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
      ? members.map((member) => [member].flat().map((part) => sourceOf(part, seen, spell)))
      : "object";
  }
  const tagged = tagOf(value);
  if (!tagged) return String(value);
  const captured = [...tagged.readers].map(([name, read]) => {
    try {
      return name in globalThis ? name : sourceOf(read(), seen, spell);
    } catch {
      return name;
    }
  });
  return [
    printer.printNode(ts.EmitHint.Unspecified, tagged.node, tagged.node.getSourceFile()).replace(/\s+/g, " "),
    captured,
  ];
}

function parametersIn(source: unknown): string[] {
  const text = [source].flat(Number.POSITIVE_INFINITY as 1).join("\n");
  const names = [...text.matchAll(/\bjobParameter\b(?:\(\s*(["'])([^"'\\]*)\1\s*\))?/g)].map(
    ([, , name]) => name ?? ANY_PARAMETER,
  );
  return names.length === 0 && text.includes(READS_PARAMETERS) ? [ANY_PARAMETER] : [...new Set(names)].sort();
}

/** Changes when a function's code does. It also names the job parameters that the function reads. */
export function fingerprintOf({ steps, body, handlers }: UserFunction): string {
  const source = sourceOf(steps ?? handlers ?? body, new Set(), spellBuiltIn);
  const hashed = steps ? sourceOf(steps, new Set(), () => undefined) : source;
  return printCode(shortHash([hashed], 16), parametersIn(source));
}

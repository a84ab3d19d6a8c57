// A top-N is a ROW_NUMBER in one query and a limit on it in the next. This finds the limit, and passes it in to the ROW_NUMBER.

import { MAX_LENGTH } from "../../../plan/types.js";
import {
  type ColumnTerm,
  conjunctTerms,
  type JoinReference,
  type Reference,
  type Term,
} from "../syntax/tree.js";
import type { RankLimit, RankLimits } from "./environment.js";

/** Counts, among the names, the subqueries of expressions. */
export const SUBQUERY = "(subquery)";

/** How often each name is written in a part of a statement. `*` stands for a star. */
export function namesIn(tree: unknown, counts = new Map<string, number>()): Map<string, number> {
  const add = (name: string): unknown => counts.set(name, (counts.get(name) ?? 0) + 1);
  const seen = new Set<object>();
  const walk = (node: unknown, isOwn: boolean): void => {
    if (typeof node !== "object" || node === null || seen.has(node)) return;
    seen.add(node);
    const { kind, parts, using, qualifier } = node as Partial<
      Omit<ColumnTerm, "kind"> & Pick<JoinReference, "using">
    > & { kind?: string; qualifier?: string[] };
    if (kind === "constant") return;
    if (kind === "subquery") add(SUBQUERY);
    if (kind === "column") parts!.forEach(add);
    if ((kind === "star" && (isOwn || qualifier!.length > 0)) || using === "natural") add("*");
    if (kind === "star") qualifier!.forEach(add);
    if (typeof using === "object") for (const { text } of using) add(text);
    // Only a lateral subquery in FROM can read the tables beside it.
    if (kind === "derived" && isOwn && !(node as { isLateral: boolean }).isLateral) return;
    for (const part of node instanceof Map ? node.values() : Object.values(node))
      walk(part, isOwn && kind !== "subquery" && kind !== "derived");
  };
  walk(tree, true);
  return counts;
}

export interface FoundLimit extends RankLimit {
  readonly column: ColumnTerm;
  /** The tests that say it, which have nothing left to do once it is applied. */
  readonly tests: readonly Term[];
}

type Bounds = { column: ColumnTerm; first?: number; last?: number | string };

function boundsOf(test: Term): Bounds | undefined {
  if (test.kind !== "call") return undefined;
  const place = (term: Term | undefined): number | undefined =>
    term?.kind === "constant" &&
    term.value.kind === "LITERAL" &&
    term.value.type.kind === "INT" &&
    term.value.value !== null
      ? Number(term.value.value)
      : undefined;
  const [left, right, third] = test.args;
  if (
    test.name === "BETWEEN" &&
    left!.kind === "column" &&
    place(right) !== undefined &&
    place(third) !== undefined
  )
    return { column: left!, first: place(right)!, last: place(third)! };
  if (!/^([<>]=?|=)$/.test(test.name)) return undefined;
  if (test.name === "<=" && left!.kind === "column" && right!.kind === "column")
    return { column: left!, last: right!.parts.at(-1)! };
  const [column, count, isBelow] =
    left!.kind === "column"
      ? [left!, place(right), test.name[0] === "<"]
      : [right!, place(left), test.name[0] === ">"];
  if (column.kind !== "column" || count === undefined) return undefined;
  const margin = test.name.endsWith("=") ? 0 : 1;
  return test.name === "="
    ? { column, first: count, last: count }
    : isBelow
      ? { column, last: count - margin }
      : { column, first: count + margin };
}

/** `mentions` counts the names in the whole SELECT that has the tests. */
export function limitsIn(tests: readonly Term[], mentions: ReadonlyMap<string, number>): FoundLimit[] {
  const all = tests.flatMap((test) => (boundsOf(test) ? [{ ...boundsOf(test)!, test }] : []));
  return [...new Set(all.map(({ column }) => column.parts.join(".")))].flatMap((path) => {
    const bounds = all.filter(({ column }) => column.parts.join(".") === path);
    const fixed = bounds.filter(({ last }) => typeof last !== "string");
    const own = fixed.some(({ last }) => last !== undefined)
      ? fixed
      : bounds.filter(({ last }) => last !== undefined).slice(0, 1);
    if (own.length === 0) return [];
    const { column, last: named } = own[0]!;
    const first = Math.max(1, ...own.map((bound) => bound.first ?? 1));
    const last =
      typeof named === "string" ? named : Math.min(...own.map((bound) => Number(bound.last ?? MAX_LENGTH)));
    if (typeof last === "number" && last < first) return [];
    const isRead = mentions.has("*") || mentions.get(column.parts.at(-1)!)! > own.length;
    return [{ column, first, last, isRead, tests: own.map(({ test }) => test) }];
  });
}

/** The limits that may be on the columns of a table with this alias, by the names that those have inside it. */
export function limitsOn(limits: readonly FoundLimit[], alias: string | undefined): RankLimits {
  return new Map(
    limits
      .filter(({ column: { parts } }) => parts.length === 1 || (parts.length === 2 && parts[0] === alias))
      .map((limit) => [limit.column.parts.at(-1)!, limit]),
  );
}

/** A test after ON can limit a side that the join does not keep whole. */
export function limitsInJoins(
  from: Reference | undefined,
  mentions: ReadonlyMap<string, number>,
): FoundLimit[] {
  if (from?.kind !== "join") return [];
  const alias = from.right.alias?.text ?? (from.right.kind === "table" ? from.right.parts.at(-1) : undefined);
  const own = limitsIn(conjunctTerms(from.on), mentions).filter(
    ({ column: { parts } }) =>
      from.type === "INNER" || (from.type === "LEFT" && parts.length === 2 && parts[0] === alias),
  );
  return [...limitsInJoins(from.left, mentions), ...own];
}

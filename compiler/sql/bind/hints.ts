// The hints after SELECT.

import { locatedAt, quote, refuse, suggest } from "../../../plan/diagnostics.js";
import { durationKind, parseOption } from "../../../plan/options/kinds.js";
import { STATE_NAME } from "../../../plan/state-names.js";
import type { PlanningContext } from "../../relations/context.js";
import type { Reference, Select } from "../syntax/tree.js";

/** The optimizer chooses its joins by itself. */
const JOIN_HINTS = ["BROADCAST", "SHUFFLE_HASH", "SHUFFLE_MERGE", "NEST_LOOP", "MULTI_JOIN"];
const KNOWN = ["STATE_TTL", "STATE_ID", "LOOKUP", ...JOIN_HINTS];

export interface SelectHints {
  /** By the name or alias of the table whose rows the state holds. */
  readonly retentions: ReadonlyMap<string, number>;
  /** Names the state of the query's aggregate, top-N or DISTINCT, or else of its last join. */
  readonly id: string | undefined;
}

export function checkedId(id: string): string {
  return STATE_NAME.test(id)
    ? id
    : refuse("bad-argument", `${quote(id)} cannot be an id.`, {
        hint: 'An id has up to 100 letters, digits, "-" and "_", and starts with a letter.',
      });
}

function aliasesIn(from: Reference | undefined): string[] {
  if (from?.kind === "join") return [...aliasesIn(from.left), ...aliasesIn(from.right)];
  return from?.alias ? [from.alias.text] : from?.kind === "table" ? [from.parts.at(-1)!] : [];
}

export function selectHints({ hints, from }: Select, { warnings }: PlanningContext): SelectHints {
  const retentions = new Map<string, number>();
  let id: string | undefined;
  for (const { name, options, at } of hints)
    locatedAt(at, () => {
      if (!KNOWN.includes(name))
        warnings.push({
          severity: "warning",
          code: "unknown-hint",
          message: `the hint ${name} has no effect here.`,
          location: at,
          hint: name === "OPTIONS" ? "Put it after the table's name." : suggest(name, KNOWN),
        });
      if (name === "LOOKUP" && options.has("retry-predicate"))
        refuse("unsupported", "a lookup that retries a miss is not supported.");
      if (name === "STATE_ID") id = checkedId([...options.keys()].join());
      for (const [table, text] of name === "STATE_TTL" ? options : []) {
        if (!aliasesIn(from).includes(table))
          refuse("unknown-table", `STATE_TTL names ${quote(table)}, which is not in this FROM.`, {
            hint: suggest(table, aliasesIn(from)),
          });
        retentions.set(table, parseOption("STATE_TTL", durationKind, text));
      }
    });
  return { retentions, id };
}

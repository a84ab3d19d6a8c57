// Which calls are of many rows.

import { aggregateFunctions } from "../../../plan/functions/aggregate.js";
import { aggregateFunction, isAggregateFunction } from "../../../plan/functions/index.js";
import type { CallTerm, Term } from "../syntax/tree.js";
import type { Names } from "./environment.js";

export const SPREADS = /^(STDDEV|VAR)(_POP|_SAMP)?$|^VARIANCE$/;
export const GROUPINGS = ["GROUPING", "GROUPING_ID", "GROUP_ID"];

const REWRITTEN = [
  "STDDEV",
  "STDDEV_POP",
  "STDDEV_SAMP",
  "VARIANCE",
  "VAR_POP",
  "VAR_SAMP",
  "APPROX_COUNT_DISTINCT",
  ...GROUPINGS,
];

export function aggregateNames(): string[] {
  return [
    ...Object.keys(aggregateFunctions).filter((name) => !/^\$|^JSON_/.test(name)),
    ...REWRITTEN,
    "JSON_ARRAYAGG",
    "JSON_OBJECTAGG",
  ];
}

export function isAggregateCall({ name, path }: CallTerm, names: Names): boolean {
  const callee = path && names.function(path);
  return callee ? callee.kind === "aggregate" : isAggregateFunction(name) || REWRITTEN.includes(name);
}

export function needsOver(name: string): boolean {
  return isAggregateFunction(name) && aggregateFunction(name).needsOver === true;
}

/** The older way to write a window: GROUP BY TUMBLE(…). */
export function isGroupWindow(term: Term): term is CallTerm & { readonly matched: true } {
  return term.kind === "call" && /^(TUMBLE|HOP|SESSION)$/.test(term.name);
}

export function isWindowAuxiliary(name: string): boolean {
  return /^(TUMBLE|HOP|SESSION)_(START|END|ROWTIME|PROCTIME)$/.test(name);
}

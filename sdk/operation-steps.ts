// Checks the options of joins, rankings and patterns, and records them as steps.

import { checkKeys, checkRange } from "../plan/arguments.js";
import { quote, refuse } from "../plan/diagnostics.js";
import type { Reach } from "../plan/nodes/over-nodes.js";
import type { JoinType } from "../plan/nodes/specs.js";
import { choiceKind, parseOption } from "../plan/options/kinds.js";
import type { Duration } from "../plan/options/units.js";
import type { UserFunction } from "../plan/user-functions.js";
import { sortKeys } from "./keys.js";
import { parsePattern } from "./pattern.js";
import {
  expectData,
  type JoinStep,
  type JoinTiming,
  type MatchStep,
  type OverStep,
  type RowFunction,
  record,
  type Step,
} from "./steps.js";
import { signedSpan, span } from "./windows.js";

/** What a caller gave, before it is checked. */
export type Given = Readonly<Record<string, unknown>>;

const MOST_ROWS = 2 ** 31 - 1;

export function rowCount(what: string, count: unknown, least: number): number {
  return checkRange(what, count as number, least, MOST_ROWS);
}

function rowFunction(options: Given, key: string): RowFunction {
  return typeof options[key] === "function"
    ? (options[key] as RowFunction)
    : refuse("bad-argument", `${key} must be a function.`);
}

function columnName(options: Given, key: string): string {
  return typeof options[key] === "string"
    ? options[key]
    : refuse("bad-argument", `${key} must be the name of a column.`);
}

function partitionOf({ partitionBy = [] }: Given): string[] {
  return Array.isArray(partitionBy)
    ? [...partitionBy]
    : refuse("bad-argument", "partitionBy must be a list of columns.");
}

function choice<const T extends string>(
  options: Given,
  key: string,
  fallback: T | undefined,
  ...choices: T[]
): T {
  return parseOption(key, choiceKind(...choices), String(options[key] ?? fallback));
}

function pair(options: Given, key: string): [unknown, unknown] {
  const given = options[key];
  return Array.isArray(given) && given.length === 2
    ? [given[0], given[1]]
    : refuse("bad-argument", `${key} must be a list of two.`);
}

function joined(input: Step, other: Step, options: Given, timing: JoinTiming, ...types: string[]): JoinStep {
  const type = choice(options, "type", "inner", "inner", ...types).toUpperCase() as JoinType;
  return record({
    kind: "join",
    input,
    other,
    type,
    timing,
    on: rowFunction(options, "on"),
    select: rowFunction(options, "select"),
  });
}

const JOIN_KEYS = ["type", "on", "select"];

export function otherTable(table: unknown, method: string): Step {
  return expectData(table, "table", `the argument of ${method}`);
}

export function joinStep(input: Step, other: Step, options: Given, kind: "regular" | "window"): Step {
  checkKeys("join", options, JOIN_KEYS);
  return joined(input, other, options, { kind }, "left", "right", "full");
}

export function lookupJoinStep(input: Step, other: Step, options: Given): Step {
  checkKeys("lookupJoin", options, JOIN_KEYS);
  return Object.freeze({ ...joined(input, other, options, { kind: "regular" }, "left"), kind: "lookupJoin" });
}

export function crossJoinStep(input: Step, other: Step, options: Given): Step {
  checkKeys("crossJoin", options, ["select"]);
  return record({
    kind: "join",
    input,
    other,
    type: "INNER",
    timing: { kind: "regular" },
    on: undefined,
    select: rowFunction(options, "select"),
  });
}

export function existsStep(
  input: Step,
  other: Step,
  on: unknown,
  type: "SEMI" | "ANTI",
  kind: "regular" | "window",
): Step {
  return record({
    kind: "join",
    input,
    other,
    type,
    timing: { kind },
    on: rowFunction({ "the condition": on }, "the condition"),
    select: undefined,
  });
}

export function intervalJoinStep(input: Step, other: Step, options: Given): Step {
  checkKeys("intervalJoin", options, [...JOIN_KEYS, "times", "within"]);
  const times = pair(options, "times").map(String) as [string, string];
  const within = pair(options, "within").map((bound) => signedSpan("within", bound as Duration)) as [
    number,
    number,
  ];
  if (within[0] > within[1])
    refuse("bad-argument", "the first bound of within is after the second, so no rows could match.");
  return joined(input, other, options, { kind: "interval", times, within }, "left", "right", "full");
}

export function temporalJoinStep(input: Step, other: Step, options: Given): Step {
  checkKeys("temporalJoin", options, [...JOIN_KEYS, "asOf"]);
  return joined(input, other, options, { kind: "temporal", asOf: columnName(options, "asOf") }, "left");
}

export function topStep(input: Step, count: number, options: Given, perWindow: boolean): Step {
  checkKeys("topN", options, ["partitionBy", "orderBy", "rankAs", "offset"]);
  return record({
    kind: "topN",
    input,
    perWindow,
    count: rowCount("the size of a top-N", count, 1),
    offset: rowCount("offset", options.offset ?? 0, 0),
    partitionBy: partitionOf(options),
    orderBy: sortKeys(options.orderBy),
    rankAs: options.rankAs === undefined ? undefined : columnName(options, "rankAs"),
  });
}

/** Straight after `orderBy`, it keeps the rows that come first in that order, and otherwise the first to arrive. */
export function limitStep(before: Step, count: number, options: Given): Step {
  checkKeys("limit", options, ["offset"]);
  const [input, orderBy] = before.kind === "orderBy" ? [before.input, before.keys] : [before, []];
  const range = { count: rowCount("a limit", count, 1), offset: rowCount("offset", options.offset ?? 0, 0) };
  return record({
    kind: "topN",
    input,
    perWindow: false,
    ...range,
    partitionBy: [],
    orderBy,
    rankAs: undefined,
  });
}

export function deduplicateStep(input: Step, options: Given, perWindow: boolean): Step {
  checkKeys("deduplicate", options, ["partitionBy", "orderBy", "keep"]);
  const keepsLast = choice(options, "keep", undefined, "first", "last") === "last";
  return record({
    kind: "deduplicate",
    input,
    perWindow,
    partitionBy: partitionOf(options),
    orderBy: columnName(options, "orderBy"),
    keepsLast,
  });
}

function frameUnit({ preceding, following, peers }: Given): OverStep["unit"] {
  const bounds = [preceding, following].filter((bound) => bound !== undefined && bound !== "all");
  const times = bounds.filter((bound) => typeof bound !== "number").length;
  if (times === 0) return peers ? "values" : "rows";
  if (times < bounds.length)
    refuse("bad-argument", "preceding and following must both be rows, or both times.");
  return peers === false ? refuse("bad-argument", "a frame of time always has its peers.") : "time";
}

export function overStep(input: Step, options: Given, metrics: RowFunction): Step {
  checkKeys("over", options, ["partitionBy", "orderBy", "preceding", "following", "peers"]);
  const { orderBy, preceding = "all", following } = options;
  const unit = frameUnit(options);
  const reach = (what: string, bound: unknown): Reach =>
    bound === "all" ? bound : unit === "time" ? span(what, bound as Duration) : rowCount(what, bound, 0);
  if (
    orderBy === undefined &&
    [options.preceding, following, options.peers].some((given) => given !== undefined)
  )
    refuse("bad-argument", "without orderBy the frame is the whole partition, so it takes no bounds.");
  const frame =
    orderBy === undefined
      ? ({ orderBy: [], unit: "values", preceding: "all", following: "all" } as const)
      : {
          orderBy: typeof orderBy === "string" ? orderBy : sortKeys(orderBy),
          unit,
          preceding: reach("preceding", preceding),
          following: following === undefined ? undefined : reach("following", following),
        };
  return record({ kind: "over", input, partitionBy: partitionOf(options), ...frame, metrics });
}

export function userFunction(given: unknown, method: string, kind: UserFunction["kind"]): UserFunction {
  const callee = expectData(given, "user function", `the first argument of ${method}`);
  if (callee.kind === kind) return callee;
  return refuse("bad-argument", `${method} takes a ${kind} function, and ${callee.name} is not one.`);
}

export function lateralJoinStep(input: Step, callee: unknown, args: unknown, options: Given): Step {
  checkKeys("lateralJoin", options, ["type"]);
  return record({
    kind: "lateralJoin",
    input,
    callee: userFunction(callee, "lateralJoin", "table"),
    args: rowFunction({ args }, "args"),
    keepsEmpty: choice(options, "type", "inner", "inner", "left") === "left",
  });
}

export function unnestStep(input: Step, column: string, options: Given): Step {
  checkKeys("unnest", options, ["as", "type", "positionAs"]);
  const keepsEmpty = choice(options, "type", "inner", "inner", "left") === "left";
  const positionAs = options.positionAs === undefined ? undefined : columnName(options, "positionAs");
  return record({ kind: "unnest", input, column, as: columnName(options, "as"), keepsEmpty, positionAs });
}

function skipOf({ skip = "pastLastRow" }: Given, variables: readonly string[]): MatchStep["skip"] {
  if (typeof skip === "string")
    return {
      to:
        choice({ skip }, "skip", undefined, "pastLastRow", "toNextRow") === "toNextRow"
          ? "NEXT_ROW"
          : "PAST_LAST_ROW",
    };
  checkKeys("skip", skip, ["toFirst", "toLast"]);
  const [[key, variable] = [], another] = Object.entries(skip as Given);
  if (another || !variables.includes(variable as string))
    refuse("bad-argument", `skip must name one variable of the pattern, not ${quote(String(variable))}.`);
  return { to: key === "toFirst" ? "FIRST" : "LAST", variable: variable as string };
}

export function matchStep(input: Step, options: Given): Step {
  checkKeys("matchRecognize", options, [
    "partitionBy",
    "orderBy",
    "pattern",
    "within",
    "skip",
    "define",
    "select",
  ]);
  const terms = parsePattern(String(options.pattern));
  const variables = terms.map(({ name }) => name);
  checkKeys("define", options.define, variables);
  return record({
    kind: "match",
    input,
    partitionBy: partitionOf(options),
    orderBy: columnName(options, "orderBy"),
    terms,
    within: options.within === undefined ? undefined : span("within", options.within as Duration),
    skip: skipOf(options, variables),
    define: new Map(
      Object.keys(options.define as Given).map((name) => [name, rowFunction(options.define as Given, name)]),
    ),
    select: rowFunction(options, "select"),
  });
}

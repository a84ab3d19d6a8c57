// The kinds of window.
import { checkKeys } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import type { WindowSpec } from "../plan/nodes/windows.js";
import { durationKind, parseOption, positiveDurationKind } from "../plan/options/kinds.js";
import type { Duration } from "../plan/options/units.js";
import { holding, record } from "./steps.js";
import type { Window } from "./table-types.js";

interface Shift {
  /** Moves the windows from their usual places, which are whole multiples of their length since 1970. */
  readonly offset?: Duration;
}

export function span(what: string, written: Duration): number {
  return parseOption(what, positiveDurationKind, String(written));
}

/** A duration that may be zero, or have a minus sign. */
export function signedSpan(what: string, written: Duration): number {
  const text = String(written);
  return text.startsWith("-")
    ? 0 - parseOption(what, durationKind, text.slice(1))
    : parseOption(what, durationKind, text);
}

function offsetOf({ offset }: Shift): number | undefined {
  return (offset !== undefined && signedSpan("offset", offset)) || undefined;
}

/** Gives the size and the step. */
function sizeInSteps(size: Duration, stepName: string, step: Duration): [number, number] {
  const lengths: [number, number] = [span("size", size), span(stepName, step)];
  return lengths[0] % lengths[1] === 0
    ? lengths
    : refuse("bad-argument", `the size of a window must be a multiple of its ${stepName}.`);
}

function windowOn<Column extends string>(column: Column, spec: WindowSpec): Window<Column> {
  return holding("window", record({ column, spec })) as Window<Column>;
}

/** Windows of one size, end to end: `orders.window(tumble("at", "1 min"))` */
export function tumble<const Column extends string>(
  column: Column,
  size: Duration,
  options: Shift = {},
): Window<Column> {
  checkKeys("tumble", options, ["offset"]);
  return windowOn(column, {
    type: "TumblingWindow",
    size: span("the size of a window", size),
    offset: offsetOf(options),
  });
}

/** Windows that overlap: `hop("at", { size: "10 min", slide: "1 min" })` */
export function hop<const Column extends string>(
  column: Column,
  options: Shift & { readonly size: Duration; readonly slide: Duration },
): Window<Column> {
  checkKeys("hop", options, ["size", "slide", "offset"]);
  const [size, slide] = sizeInSteps(options.size, "slide", options.slide);
  return windowOn(column, { type: "HoppingWindow", size, slide, offset: offsetOf(options) });
}

/** Windows that share a start, and grow by a step until they reach the size: `cumulate("at", { size: "1 d", step: "1 h" })` */
export function cumulate<const Column extends string>(
  column: Column,
  options: Shift & { readonly size: Duration; readonly step: Duration },
): Window<Column> {
  checkKeys("cumulate", options, ["size", "step", "offset"]);
  const [maxSize, step] = sizeInSteps(options.size, "step", options.step);
  return windowOn(column, { type: "CumulativeWindow", maxSize, step, offset: offsetOf(options) });
}

/** A window for each key that lasts until no row has come for `gap`: `session("at", "30 min")` */
export function session<const Column extends string>(column: Column, gap: Duration): Window<Column> {
  return windowOn(column, {
    type: "SessionWindow",
    gap: span("the gap of a session", gap),
    partition_key_indices: [],
  });
}

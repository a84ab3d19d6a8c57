// The kinds of window.
import { checkKeys, checkRange } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import type { WindowSpec } from "../plan/nodes/windows.js";
import { durationKind, parseOption, positiveDurationKind, timeZoneKind } from "../plan/options/kinds.js";
import { DAY, type Duration } from "../plan/options/units.js";
import { holding, record } from "./steps.js";
import type { Window } from "./table-types.js";

interface Shift {
  /** Moves the windows from their usual places, which are whole multiples of their length since 1970. */
  readonly offset?: Duration;
  /** The zone whose wall clock the windows follow, in place of the job's. The column must hold instants. */
  readonly zone?: string;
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

function windowOn<Column extends string>(
  column: Column,
  spec: WindowSpec,
  { zone }: Shift = {},
): Window<Column> {
  const own = zone === undefined ? spec : { ...spec, zone: parseOption("zone", timeZoneKind, String(zone)) };
  return holding("window", record({ column, spec: own })) as Window<Column>;
}

type CalendarSize = `${bigint} ${"week" | "month" | "year"}${"" | "s"}`;

/** 1970 began on a Thursday. */
const FIRST_MONDAY = 4 * DAY;
const MOST_UNITS = 10_000;

function tumbling(size: Duration | CalendarSize, offset: number | undefined): WindowSpec {
  const [, digits, unit] = /^(\d+) ?(week|month|year)s?$/.exec(size) ?? [];
  if (unit === undefined)
    return { type: "TumblingWindow", size: span("the size of a window", size as Duration), offset };
  const count = checkRange(`the number of ${unit}s`, Number(digits), 1, MOST_UNITS);
  if (unit === "week")
    return { type: "TumblingWindow", size: 7 * DAY * count, offset: FIRST_MONDAY + (offset ?? 0) };
  return { type: "CalendarWindow", months: unit === "year" ? 12 * count : count, offset };
}

/** Windows end to end: `orders.window(tumble("at", "1 min"))`. They may be weeks from Monday, months or years. */
export function tumble<const Column extends string>(
  column: Column,
  size: Duration | CalendarSize,
  options: Shift = {},
): Window<Column> {
  checkKeys("tumble", options, ["offset", "zone"]);
  return windowOn(column, tumbling(size, offsetOf(options)), options);
}

/** Windows that overlap: `hop("at", { size: "10 min", slide: "1 min" })` */
export function hop<const Column extends string>(
  column: Column,
  options: Shift & { readonly size: Duration; readonly slide: Duration },
): Window<Column> {
  checkKeys("hop", options, ["size", "slide", "offset", "zone"]);
  const [size, slide] = [span("size", options.size), span("slide", options.slide)];
  return windowOn(column, { type: "HoppingWindow", size, slide, offset: offsetOf(options) }, options);
}

/** Windows that share a start, and grow by a step until they reach the size: `cumulate("at", { size: "1 d", step: "1 h" })` */
export function cumulate<const Column extends string>(
  column: Column,
  options: Shift & { readonly size: Duration; readonly step: Duration },
): Window<Column> {
  checkKeys("cumulate", options, ["size", "step", "offset", "zone"]);
  const [maxSize, step] = [span("size", options.size), span("step", options.step)];
  if (maxSize % step !== 0) refuse("bad-argument", "the size of a window must be a multiple of its step.");
  return windowOn(column, { type: "CumulativeWindow", maxSize, step, offset: offsetOf(options) }, options);
}

/** A window for each key that lasts until no row has come for `gap`: `session("at", "30 min")` */
export function session<const Column extends string>(column: Column, gap: Duration): Window<Column> {
  return windowOn(column, {
    type: "SessionWindow",
    gap: span("the gap of a session", gap),
    partition_key_indices: [],
  });
}

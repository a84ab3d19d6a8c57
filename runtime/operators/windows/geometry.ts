// Where windows of a fixed size start and end.
import type { WindowSpec } from "../../../plan/nodes/windows.js";
import { DAY, epochDay, floorMod } from "../../values/time.js";

export type FixedWindow = Exclude<WindowSpec, { type: "SessionWindow" }>;

/** The last multiple of `period`, counted from `offset`, that is not after `time`. */
export function alignedStart(time: number, period: number, offset = 0): number {
  return time - floorMod(time - offset, period);
}

type CalendarWindow = Extract<WindowSpec, { type: "CalendarWindow" }>;

/** The start of the window that holds a time, or of the one so many `later`. Months are counted from January 1970. */
function calendarStart({ months, offset = 0 }: CalendarWindow, time: number, later: number): number {
  const date = new Date(time - offset);
  const month =
    alignedStart(12 * (date.getUTCFullYear() - 1970) + date.getUTCMonth(), months) + later * months;
  return epochDay(1970 + Math.floor(month / 12), floorMod(month, 12) + 1, 1) * DAY + offset;
}

/** Gives a function from a time to the end of its window. Rows that follow one another mostly share it. */
export function calendarEnds(window: CalendarWindow): (time: number) => number {
  let [start, end] = [0, 0];
  return (time) => {
    if (time < start || time >= end)
      [start, end] = [calendarStart(window, time, 0), calendarStart(window, time, 1)];
    return end;
  };
}

export function windowStart(window: FixedWindow, end: number): number {
  if (window.type === "CalendarWindow") return calendarStart(window, end - 1, 0);
  if (window.type !== "CumulativeWindow") return end - window.size;
  return alignedStart(end - 1, window.maxSize, window.offset);
}

/** The ends of the windows that hold a time, in the order that Flink gives them: `count` of them, `step` apart. */
export function windowsAt(window: FixedWindow, time: number): { first: number; step: number; count: number } {
  if (window.type === "CalendarWindow") return { first: calendarStart(window, time, 1), step: 0, count: 1 };
  if (window.type === "CumulativeWindow") {
    const { maxSize, step, offset } = window;
    const first = alignedStart(time, step, offset) + step;
    return { first, step, count: (alignedStart(time, maxSize, offset) + maxSize - first) / step + 1 };
  }
  const slide = window.type === "HoppingWindow" ? window.slide : window.size;
  const first = alignedStart(time, slide, window.offset) + window.size;
  return { first, step: -slide, count: Math.max(0, Math.ceil((first - time) / slide)) };
}

export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

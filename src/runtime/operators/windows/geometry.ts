// Where windows of a fixed size start and end.
import type { WindowSpec } from "../../../plan/nodes/windows.js";
import { floorMod } from "../../values/time.js";

export type FixedWindow = Exclude<WindowSpec, { type: "SessionWindow" }>;

/** The last multiple of `period`, counted from `offset`, that is not after `time`. */
export function alignedStart(time: number, period: number, offset = 0): number {
  return time - floorMod(time - offset, period);
}

export function windowStart(window: FixedWindow, end: number): number {
  if (window.type !== "CumulativeWindow") return end - window.size;
  return alignedStart(end - 1, window.maxSize, window.offset);
}

/** The ends of the windows that hold a time, in the order that Flink gives them: `count` of them, `step` apart. */
export function windowsAt(window: FixedWindow, time: number): { first: number; step: number; count: number } {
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

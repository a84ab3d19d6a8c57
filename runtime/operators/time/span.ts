// What a thread that reads a split notes of its rows' times, so that the source's watermarks can be made without the rows.

import type { Expression } from "../../../plan/expressions.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { START_OF_TIME } from "../../values/time.js";
import { LEAP, type Mark } from "./marks.js";
import type { Origin } from "./origin.js";

/** All its times are the watermarks that rows allow. */
export interface Span {
  /** The position and then the time of each row that is later than all before it. */
  readonly rises: Float64Array;
  readonly least: number;
  /** How far any row is behind one before it. */
  readonly disorder: number;
  readonly hasLeap: boolean;
}

/** Whatever makes a source's watermarks, as the split that is next sees it. */
export interface SpanFollower {
  /** False if a row may be late or a leap. Only a reader that has the rows can then say which. */
  admits(span: Span): boolean;
  enter(span: Span): void;
  rise(millis: number): void;
}

export class SpanRecorder {
  highest = START_OF_TIME;
  least = Number.POSITIVE_INFINITY;
  disorder = 0;
  private hasLeap = false;
  private rises: number[] = [];

  constructor(private readonly cursor: { readonly line: number }) {}

  /** Writes the code that takes note of a row. */
  note(millis: Js, code: Code): void {
    const own = code.constant(this);
    code.line(
      js`if (${millis} < ${own}.least) ${own}.least = ${millis};`,
      js`if (${millis} > ${own}.highest) ${own}.rise(${millis});`,
      js`else if (${own}.highest - ${millis} > ${own}.disorder) ${own}.disorder = ${own}.highest - ${millis};`,
    );
  }

  /** Undefined if no row had a time. */
  take(): Span | undefined {
    const { rises, least, disorder, hasLeap } = this;
    Object.assign(this, new SpanRecorder(this.cursor));
    return rises.length > 0 ? { rises: Float64Array.from(rises), least, disorder, hasLeap } : undefined;
  }

  protected rise(millis: number): void {
    if (this.rises.length > 0 && millis > this.highest + LEAP) this.hasLeap = true;
    this.rises.push(this.cursor.line, millis);
    this.highest = millis;
  }
}

/** Zero for a watermark that is not a time less a fixed interval. */
function delayOf(watermark: Expression): number {
  const interval = watermark.kind === "CALL" && watermark.name === "-" ? watermark.operands[1] : undefined;
  return interval?.kind === "LITERAL" ? Number(interval.value) : 0;
}

/** `markOf` gives the mark that the next rows move. `onRise` follows each row that has moved it. */
export function spanFollower(
  watermark: Expression,
  origin: Origin,
  markOf: () => Mark,
  onRise?: () => void,
): SpanFollower {
  const disorderWith = ({ least, disorder }: Span): number =>
    Math.max(disorder, Math.max(markOf().highest, origin.sent) - least);
  return {
    admits(span) {
      const { highest, leaps } = markOf();
      const hasLeap = span.hasLeap || leaps.length > 0 || span.rises[1]! > highest + LEAP;
      return !hasLeap && disorderWith(span) <= delayOf(watermark);
    },
    enter(span) {
      origin.disorder = Math.max(origin.disorder, disorderWith(span));
      origin.behind = 0;
    },
    rise(millis) {
      const mark = markOf();
      mark.highest = Math.max(mark.highest, millis);
      onRise?.();
    },
  };
}

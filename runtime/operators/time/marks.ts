// How far event time has come in one run of rows: a file, a partition or a whole table.
import { type Js, js } from "../../codegen/js.js";
import { DAY, START_OF_TIME } from "../../values/time.js";

/** A row that is further ahead than this is a leap, and so is the first row of all. */
export const LEAP = 30 * DAY;
/** So many leaps in a row confirm the earliest of them. */
export const ROWS_TO_CONFIRM = 3;

/** The watermark that a row would allow, and the words that name the row. */
export type Leap = [millis: number, name: string];

/** A checkpoint holds it. `leaps` is replaced and never changed, so that copies of a mark can share it. */
export type Mark = { highest: number; leaps: Leap[] };

export function newMark(highest = START_OF_TIME): Mark {
  return { highest, leaps: [] };
}

/** Takes a row that leaps or follows a leap. Gives the leaps that have turned out to stand alone. */
export function weigh(mark: Mark, row: Leap): Leap[] {
  const [millis] = row;
  if (millis <= mark.highest + LEAP) {
    const { leaps } = mark;
    Object.assign(mark, newMark(Math.max(mark.highest, millis)));
    return leaps.filter(([own]) => own > mark.highest + LEAP);
  }
  mark.leaps = [...mark.leaps, row];
  return mark.leaps.length < ROWS_TO_CONFIRM ? [] : confirm(mark);
}

function earliest({ leaps }: Mark): number {
  return Math.min(...leaps.map(([millis]) => millis));
}

function confirm(mark: Mark): Leap[] {
  const { leaps } = mark;
  Object.assign(mark, newMark(earliest(mark)));
  return leaps.flatMap((leap) => weigh(mark, leap));
}

/**
 * For when no more rows are to be had for now. A mark that has yet to begin makes do with one witness to its first
 * time: a second row of its own, or the furthest that any other run has come.
 */
export function beginWith(mark: Mark, elsewhere: number): Leap[] {
  if (mark.highest !== START_OF_TIME || mark.leaps.length === 0) return [];
  return mark.leaps.length > 1 || elsewhere + LEAP >= earliest(mark) ? confirm(mark) : [];
}

/** Code that moves the mark in the variable `mark` on. `doubt` is the statement that calls `weigh`. */
export function advanceCode(mark: Js, millis: Js, doubt: Js): Js[] {
  return [
    js`if (${millis} > ${mark}.highest + ${LEAP} || ${mark}.leaps.length > 0) ${doubt}`,
    js`else if (${millis} > ${mark}.highest) ${mark}.highest = ${millis};`,
  ];
}

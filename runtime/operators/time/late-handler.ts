// How a step reports a row that came too late for it.
import type { Field } from "../../../plan/types.js";
import type { Row } from "../../values/value.js";
import type { Origin } from "./origin.js";

/** The record that a row came from. */
export interface Trace {
  readonly origin: Origin;
  readonly place: string | undefined;
  readonly storedPlace: string | undefined;
  readonly text: string | undefined;
  readonly behind: number;
  isTaken: boolean;
}

export interface LateRow {
  readonly columns: readonly Field[];
  readonly row: Row;
  /** False where the step has made what it could of the row, which may be less than it would have. */
  readonly isDropped: boolean;
}

export interface LateHandler {
  /** The source whose turn it is. */
  reading: Origin | undefined;
  /** Where the record that is being read came from. */
  trace(): Trace | undefined;
  take(late: LateRow, trace: Trace | undefined): void;
}

/** For a test, and for a thread that hands its late rows to another. */
export function lateHandler(take: (late: LateRow) => void): LateHandler {
  return { reading: undefined, trace: () => undefined, take };
}

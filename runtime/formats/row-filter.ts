// The tests that a reader may make before it decodes the rest of a row.
import type { Code, Operand } from "../codegen/code.js";
import type { Js } from "../codegen/js.js";
import type { Value } from "../values/value.js";

export interface RowTest {
  /** Positions among the scan's columns. */
  readonly columns: readonly number[];
  /** Takes a row that has at least those, and gives code that is true if it passes. */
  write(row: readonly Operand[], code: Code): Js;
  /** False while it lets every row pass. */
  readonly isKnown?: () => boolean;
  /** For a test of one column: whether a value between these two can pass. */
  readonly mayHold?: ((least: Value, greatest: Value) => boolean) | undefined;
}

/** What a reader gets. */
export interface RowFilter {
  /** Those that are known by now, the cheaper ones first. */
  tests(): RowTest[];
  /** Counts rows that were left out. */
  passOver(count: number): void;
}

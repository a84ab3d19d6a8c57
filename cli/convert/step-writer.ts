// What the writer of one kind of step is given.

import type { Rows, RowsStep } from "../../compiler/sql/bind/rows.js";
import type { Flow, Needed } from "./flow.js";
import type { Writer } from "./writer.js";

export interface StepContext {
  readonly writer: Writer;
  input(side: number, needed: Needed): Flow;
}

export type StepWriter<Kind extends RowsStep["kind"]> = (
  step: RowsStep & { kind: Kind },
  rows: Rows,
  needed: Needed,
  context: StepContext,
) => Flow;

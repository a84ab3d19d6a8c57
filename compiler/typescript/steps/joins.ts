// Plans the steps that have two inputs.

import { quote, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { isOuter } from "../../../plan/nodes/specs.js";
import type { JoinStep, LookupStep, Step, TableStep } from "../../../sdk/steps.js";
import { TRUE } from "../../expressions/conditions.js";
import type { Pins } from "../../relations/context.js";
import { join } from "../../relations/join.js";
import type { JoinTiming } from "../../relations/join-nodes.js";
import { JoinedRow, type Pair } from "../../relations/joined-row.js";
import { type Lookup, lookupJoin } from "../../relations/lookup-join.js";
import { namesOf, type Relation } from "../../relations/relation.js";
import { alike } from "../../relations/union.js";
import { lowerColumns, lowerCondition, rowValue } from "../lowering/lower.js";
import { type Abstract, choice, UNDEFINED } from "../lowering/values.js";
import type { StepContext } from "./context.js";
import { byName, byPosition, indexOfColumn, indicesOf } from "./rows.js";
import { planTable } from "./tables.js";

/** One side's row, as a join's functions get it. */
function sideOf(row: JoinedRow, side: number, mayBeMissing = false): Abstract {
  const value = rowValue(byName(row.columns(side, mayBeMissing)));
  return mayBeMissing ? choice([{ when: row.isMissing(side), value: UNDEFINED }], value) : value;
}

function lowered(
  { type, on, select, at }: JoinStep | LookupStep,
  inputs: Pair<Relation>,
): Omit<Lookup, "name"> {
  const row = new JoinedRow(inputs);
  const test = on ? lowerCondition(on, [sideOf(row, 0), sideOf(row, 1)]) : TRUE;
  const sides = [0, 1].map((side) => sideOf(row, side, isOuter(type, 1 - side)));
  return { type, on: test, selection: select ? byPosition(lowerColumns(select, sides)) : row.columns(0), at };
}

function timingOf({ timing }: JoinStep, [left, right]: Pair<Relation>): JoinTiming {
  if (timing.kind === "temporal") return { ...timing, asOf: indexOfColumn(left, timing.asOf) };
  if (timing.kind !== "interval") return timing;
  return { ...timing, times: [indexOfColumn(left, timing.times[0]), indexOfColumn(right, timing.times[1])] };
}

export function planJoin(step: JoinStep, inputs: Pair<Relation>, pins: Pins, context: StepContext): Relation {
  return join(inputs, { ...lowered(step, inputs), timing: timingOf(step, inputs) }, pins, context);
}

export function lookedUp(other: Step, context: StepContext): Relation {
  if (other.kind !== "table" || other.computed)
    refuse("unsupported", "lookupJoin takes a table as `table` declared it, with no computed columns.", {
      hint: "Filter it in `on`, and compute in `select`.",
    });
  return planTable({ ...other, watermark: undefined }, {}, { ...context, isGivenChanges: undefined });
}

export function planLookupJoin(step: LookupStep, input: Relation, context: StepContext): Relation {
  const table = lookedUp(step.other, context);
  return lookupJoin([input, table], {
    ...lowered(step, [input, table]),
    name: (step.other as TableStep).name,
  });
}

/** Gives both the same columns, which are matched by name. */
export function matchedByName(
  left: Relation,
  right: Relation,
  at: SourceLocation | undefined,
): Pair<Relation> {
  const names = [namesOf(left), namesOf(right)];
  const lonely = names.flat().find((name) => !names.every((own) => own.includes(name)));
  if (lonely !== undefined) {
    refuse("columns-differ", `only one side of the union has the column ${quote(lonely)}.`, {
      hint: "Columns are matched by name. Drop it, or add it to the other side.",
    });
  }
  return alike([left, right], indicesOf(right, namesOf(left)), at);
}

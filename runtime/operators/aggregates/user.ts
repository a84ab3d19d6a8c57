// An aggregate function of the user's. Its state is converted at every step, so it can never hold what a checkpoint cannot.

import { refuse } from "../../../plan/diagnostics.js";
import type { Accumulation } from "../../../plan/user-functions.js";
import { js } from "../../codegen/js.js";
import { passingRow } from "../../codegen/rows.js";
import { rowsIn, type UserCaller } from "../../functions/user/callers.js";
import { plainField } from "../../state/state.js";
import { fromJavaScript, toJavaScript } from "../../values/javascript.js";
import { detach, type Row, type Value } from "../../values/value.js";
import type { Accumulator, AccumulatorSpec, Step } from "./accumulator.js";

/** Null until the first row, and then a list of the one state, which may itself be null. */
export type Held = Row | null;

export interface UserSteps {
  add(held: Held, row: Row): Held;
  retract(held: Held, row: Row): Held;
  merge(held: Held, other: Held): Held;
  result(held: Held): Value;
}

export function userSteps(caller: UserCaller): UserSteps {
  const { kind, state } = caller.declared;
  const steps = caller.declared.steps!;
  const [read, write] = [toJavaScript(state!, "function"), fromJavaScript(state!)];

  function attempt(
    step: keyof Accumulation,
    convert: (value: unknown) => Value,
    args: unknown[],
    row?: Row,
  ): Value {
    try {
      return detach(convert(steps[step]!(...(args as never[]))));
    } catch (error) {
      throw caller.failure(error, row, step);
    }
  }

  const stateIn = (held: Held): unknown => read(held ? held[0]! : attempt("create", write, []));

  const stepping =
    (step: "add" | "retract") =>
    (held: Held, row: Row): Held => {
      const args = caller.argumentsOf(row);
      return args ? [attempt(step, write, [stateIn(held), ...args], row)] : held;
    };
  const convertResult =
    kind === "table aggregate" ? (rows: unknown): Value => caller.resultOf(rowsIn(rows)) : caller.resultOf;
  return {
    add: stepping("add"),
    retract: stepping("retract"),
    merge: (held, other) =>
      held && other ? [attempt("merge", write, [stateIn(held), stateIn(other)])] : (held ?? other),
    result: (held) => attempt("result", convertResult, [stateIn(held)]),
  };
}

export function userAccumulator(
  caller: UserCaller,
  { result, retracts, merges }: AccumulatorSpec,
): Accumulator {
  const { name, steps: declared } = caller.declared;
  const lacking = (retracts && !declared!.retract && "retract") || (merges && !declared!.merge && "merge");
  if (lacking) refuse("function-differs", `the plan needs a ${lacking} step, which ${name} lacks.`);
  const steps = userSteps(caller);
  const stepping =
    (apply: UserSteps["add"]): Step =>
    ([held], args, { code }) =>
      code.line(js`${held} = ${code.call(apply, held!, passingRow(args))};`);
  return {
    fields: [plainField(js`state`, null)],
    takesNulls: true,
    add: stepping(steps.add),
    retract: stepping(steps.retract),
    merge: ([held], [other], { code }) => code.line(js`${held} = ${code.call(steps.merge, held!, other!)};`),
    result: ([held], context) => context.strict(result, [], context.code.call(steps.result, held!), true),
  };
}

// An aggregate function of the user's. Its state is converted at every step, so it can never hold what a checkpoint cannot.
import { refuse } from "../../plan/diagnostics.js";
import type { Accumulation } from "../../plan/user-functions.js";
import type { Accumulator, AccumulatorSpec, Step } from "../codegen/aggregates/accumulator.js";
import { passingRow } from "../codegen/rows.js";
import { plainField } from "../state/state.js";
import { fromJavaScript, toJavaScript } from "../values/javascript.js";
import { detach, type Row, type Value } from "../values/value.js";
import { rowsIn, type UserCaller } from "./callers.js";

/** Null until the first row, and then a list of the one state, which may itself be null. */
type Held = Row | null;

export function userAccumulator(
  caller: UserCaller,
  { result, retracts, merges }: AccumulatorSpec,
): Accumulator {
  const { name, kind, state } = caller.declared;
  const steps = caller.declared.steps!;
  const lacking = (retracts && !steps.retract && "retract") || (merges && !steps.merge && "merge");
  if (lacking) refuse("function-differs", `the plan needs a ${lacking} step, which ${name} lacks.`);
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

  function stepping(step: "add" | "retract"): Step {
    const apply = (held: Held, row: Row): Held => {
      const args = caller.argumentsOf(row);
      return args ? [attempt(step, write, [stateIn(held), ...args], row)] : held;
    };
    return ([held], args, { code }) => code.line(`${held} = ${code.call(apply, held!, passingRow(args))};`);
  }

  const merged = (held: Held, other: Held): Held =>
    held && other ? [attempt("merge", write, [stateIn(held), stateIn(other)])] : (held ?? other);
  const convertResult =
    kind === "table aggregate" ? (rows: unknown): Value => caller.resultOf(rowsIn(rows)) : caller.resultOf;
  const resultOf = (held: Held): Value => attempt("result", convertResult, [stateIn(held)]);
  return {
    fields: [plainField("state", null)],
    takesNulls: true,
    add: stepping("add"),
    retract: stepping("retract"),
    merge: ([held], [other], { code }) => code.line(`${held} = ${code.call(merged, held!, other!)};`),
    result: ([held], context) => context.strict(result, [], context.code.call(resultOf, held!), true),
  };
}

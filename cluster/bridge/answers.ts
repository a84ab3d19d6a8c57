// Answers Flink's calls of one user function.
import { callOf, type UserFunction } from "../../plan/user-functions.js";
import { UserCaller } from "../../runtime/functions/user/callers.js";
import { type Held, userSteps } from "../../runtime/operators/aggregates/user.js";
import type { Row } from "../../runtime/values/value.js";
import { rowWire, wireOf } from "./wire.js";

export type Step = "scalar" | "table" | "add" | "retract" | "merge" | "result";

/** Flink's savepoints hold an aggregate's state as this text, so its form is frozen. */
type StateText = string | null;

export type Answerer = (step: Step, args: unknown[], states: readonly StateText[]) => unknown;

export function answererFor(declared: UserFunction): Answerer {
  const caller = new UserCaller(
    new Map([[declared.name, declared]]),
    callOf(declared),
    declared.args,
    declared.returns,
  );
  const [argsWire, { write }] = [rowWire(declared.args), wireOf(declared.returns)];
  if (!declared.state)
    return (step, args) =>
      step === "table"
        ? caller.table(argsWire.read(args) as Row).map(write)
        : write(caller.scalar(argsWire.read(args) as Row));

  const [steps, stateWire] = [userSteps(caller), rowWire([declared.state])];
  const heldIn = (text: StateText | undefined): Held =>
    text ? (stateWire.read(JSON.parse(text)) as Row) : null;
  const textOf = (held: Held): StateText => held && JSON.stringify(stateWire.write(held));
  return (step, args, [own, other]) => {
    if (step === "result") return write(steps.result(heldIn(own)));
    if (step === "merge") return textOf(steps.merge(heldIn(own), heldIn(other)));
    return textOf(steps[step as "add" | "retract"](heldIn(own), argsWire.read(args) as Row));
  };
}

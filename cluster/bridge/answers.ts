// Answers Flink's calls of one user function.
import { callOf, type UserFunction } from "../../plan/user-functions.js";
import { UserCaller } from "../../runtime/functions/user/callers.js";
import { type Kept, KeyedProcess, nextTimer } from "../../runtime/functions/user/process.js";
import { type Held, userSteps } from "../../runtime/operators/aggregates/user.js";
import type { Row } from "../../runtime/values/value.js";
import { rowWire, wireOf } from "./wire.js";

export type Step =
  "scalar" | "table" | "add" | "retract" | "merge" | "result" | "row" | "retraction" | "timer";

/** Flink's savepoints hold an aggregate's state as this text, so its form is frozen. */
type StateText = string | null;

export type Answerer = (step: Step, args: unknown[], states: readonly StateText[]) => unknown;

/** After the key's text come the time of the row or timer, and the watermark. It answers with the text, the time to wake at, and the rows. */
function processAnswerer(caller: UserCaller): Answerer {
  const { args: types, returns, state } = caller.declared;
  const [steps, argsWire, stateWire, { write }] = [
    new KeyedProcess(caller),
    rowWire(types),
    rowWire([state!]),
    wireOf(returns),
  ];
  return (step, args, given) => {
    const [text, time, watermark] = given as [StateText, number | null, number | null];
    const [held, timers] = JSON.parse(text ?? "[null, []]");
    const kept: Kept = { state: held && (stateWire.read(held) as Row), timers };
    // Flink ignores a timer that its watermark has passed, so such a one fires here.
    const passed =
      time === null ? undefined : Math.max(watermark ?? -Infinity, step === "timer" ? time : -Infinity);
    const moment = { passed, clock: undefined };
    const rows =
      step === "timer"
        ? steps.timers(kept, false, passed!, moment)
        : steps.row(kept, argsWire.read(args) as Row, step === "retraction", time ?? undefined, moment);
    const isEmpty = kept.state === null && kept.timers.length === 0;
    return [
      isEmpty ? null : JSON.stringify([kept.state && stateWire.write(kept.state), kept.timers]),
      nextTimer(kept, false)?.[1] ?? null,
      rows.map(write),
    ];
  };
}

export function answererFor(declared: UserFunction): Answerer {
  const caller = new UserCaller(
    new Map([[declared.name, declared]]),
    callOf(declared),
    declared.args,
    declared.returns,
  );
  if (declared.kind === "process") return processAnswerer(caller);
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

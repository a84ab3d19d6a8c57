// Where `.id()` and `.ttl()` may stand.
import { refuse } from "../../../plan/diagnostics.js";
import type { Step } from "../../../sdk/steps.js";

const KEEP_NOTHING: readonly Step["kind"][] = [
  "where",
  "whereNotNull",
  "select",
  "extend",
  "drop",
  "unnest",
  "lateralJoin",
  "lookupJoin",
  "windowRows",
  "id",
  "ttl",
];

/** Why a step's state cannot be given a ttl of its own. */
function withoutRetention(step: Step): [what: string, why: string] | undefined {
  const isWindowed =
    (step.kind === "aggregate" && step.window) ||
    ("perWindow" in step && step.perWindow) ||
    (step.kind === "join" && step.timing.kind === "window");
  if (isWindowed) return ["a window", "Its state is freed when it closes."];
  if (step.kind === "orderBy" || (step.kind === "join" && step.timing.kind === "interval"))
    return ["this step", "It frees each row when its time has passed."];
  if (step.kind === "match") return ["a pattern", "Bound it with within."];
  if (step.kind === "process") return ["a processUdf", "Set a timer, and call context.clear() in onTimer."];
  const takesJobs = step.kind === "over" || (step.kind === "join" && step.timing.kind === "temporal");
  return takesJobs
    ? ["this step", "Flink's plans have no place for one here. Set table.exec.state.ttl for the job."]
    : undefined;
}

/** `.id()` and `.ttl()` reach back to the last stateful step. Only `.id()` straight after a table names that. */
export function checkPin(pin: Step & { kind: "id" | "ttl" }, later: unknown): void {
  if (later !== undefined) refuse(`duplicate-${pin.kind}`, `this step's state is given a ${pin.kind} twice.`);
  let holder = pin.input;
  while ("input" in holder && KEEP_NOTHING.includes(holder.kind)) holder = holder.input;
  if (
    (holder.kind === "table" || holder.kind === "unionAll" || holder.kind === "values") &&
    !(pin.kind === "id" && pin.input.kind === "table")
  ) {
    refuse(`misplaced-${pin.kind}`, `.${pin.kind}() has no state to act on here.`, {
      hint: "Put it after an aggregate, a join or another step that keeps state.",
    });
  }
  const [what, hint] = (pin.kind === "ttl" && withoutRetention(holder)) || [];
  if (what) refuse("misplaced-ttl", `${what} takes no ttl.`, { hint });
}

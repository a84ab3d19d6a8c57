// What a `processUdf` does to one key's state and timers. The runtime and the bridge to Flink both drive this.
import { durationKind, parseOption } from "../../../plan/options/kinds.js";
import type { ProcessHandlers } from "../../../plan/user-functions.js";
import { fromJavaScript, shown, toJavaScript } from "../../values/javascript.js";
import { detach, type Row, type Value } from "../../values/value.js";
import type { UserCaller } from "./callers.js";

const MAX_TIMERS = 1000;
/** Timers that keep setting timers which are due at once would never let the job go on. */
export const MAX_TIMER_CHAIN = 100_000;

export type Timer = [name: string, time: number, isByClock: boolean];

/** Checkpoints and Flink's savepoints hold this, so its form is frozen. */
export interface Kept {
  /** Null until it is first read or set, and then a list of the one state, which may itself be null. */
  state: Row | null;
  timers: Timer[];
}

export interface Moment {
  /** A timer up to this time is due at once. Undefined if the function has no event time. */
  readonly passed: number | undefined;
  /** Undefined where there are no timers by the clock. */
  readonly clock: number | undefined;
}

export function nextTimer({ timers }: Kept, isByClock: boolean): Timer | undefined {
  let next: Timer | undefined;
  for (const timer of timers) if (timer[2] === isByClock && (!next || timer[1] < next[1])) next = timer;
  return next;
}

export class KeyedProcess {
  private readonly handlers: ProcessHandlers;
  private readonly readState: (value: Value) => unknown;
  private readonly writeState: (value: unknown) => Value;

  constructor(private readonly caller: UserCaller) {
    const { handlers, state } = caller.declared;
    this.handlers = handlers!;
    this.readState = toJavaScript(state!, "function");
    this.writeState = fromJavaScript(state!);
  }

  /** Changes `kept`, and gives the rows that were emitted. */
  row(kept: Kept, row: Row, isRetraction: boolean, time: number | undefined, moment: Moment): Row[] {
    const args = this.caller.argumentsOf(row);
    if (!args) return [];
    const named = Object.fromEntries(
      this.caller.declared.argNames!.map((name, index) => [name, args[index]]),
    );
    const rows: Row[] = [];
    this.call(isRetraction ? "onRetract" : "onRow", named, kept, time, moment, rows, row);
    this.fireDue(kept, false, moment.passed, moment, rows);
    return rows;
  }

  /** Fires the timers of one kind that are due at `time`. */
  timers(kept: Kept, isByClock: boolean, time: number, moment: Moment): Row[] {
    const rows: Row[] = [];
    this.fireDue(kept, isByClock, time, moment, rows);
    if (isByClock) this.fireDue(kept, false, moment.passed, moment, rows);
    return rows;
  }

  endless(): Error {
    const problem = `its timers have set ${MAX_TIMER_CHAIN} more in a row that were due at once. Stop setting them when a key has nothing left to do`;
    return this.caller.failure(new Error(problem), undefined, "onTimer");
  }

  private fireDue(
    kept: Kept,
    isByClock: boolean,
    until: number | undefined,
    moment: Moment,
    rows: Row[],
  ): void {
    for (let count = 0; until !== undefined; count++) {
      const timer = nextTimer(kept, isByClock);
      if (!timer || timer[1] > until) return;
      if (count === MAX_TIMER_CHAIN) throw this.endless();
      kept.timers = kept.timers.filter((other) => other !== timer);
      this.call("onTimer", timer[0], kept, timer[1], moment, rows);
    }
  }

  private dueOf(
    when: { after?: unknown; at?: unknown } | undefined,
    { passed, clock }: Moment,
  ): [number, boolean] {
    if (!this.handlers.onTimer) throw new Error("it sets a timer, but has no onTimer");
    if (when?.after !== undefined && when.at === undefined) {
      if (clock === undefined) throw new Error("Flink has no timers by the clock for it. Use { at }");
      return [clock + Math.max(1, parseOption("after", durationKind, String(when.after))), true];
    }
    if (!(when?.at instanceof Date) || Number.isNaN(when.at.getTime()) || when.after !== undefined)
      throw new Error(`setTimer takes { after: "10 s" } or { at: date }, and is given ${shown(when)}`);
    if (passed === undefined)
      throw new Error(
        "a timer with { at } needs event time. Put the watermark's column, of rows that never change, in args",
      );
    return [when.at.getTime(), false];
  }

  private call(
    step: "onRow" | "onRetract" | "onTimer",
    first: unknown,
    kept: Kept,
    time: number | undefined,
    moment: Moment,
    rows: Row[],
    row?: Row,
  ): void {
    let held: { value: unknown } | undefined;
    const current = (): unknown => {
      held ??= {
        value: this.readState(kept.state ? kept.state[0]! : this.writeState(this.handlers.create())),
      };
      return held.value;
    };
    const clearTimer = (name: string): void => {
      kept.timers = kept.timers.filter(([other]) => other !== name);
    };
    const context = {
      get state(): unknown {
        return current();
      },
      set state(value: unknown) {
        held = { value };
      },
      time: time === undefined ? undefined : new Date(time),
      emit: (result: unknown): void => void rows.push(detach(this.caller.resultOf(result)) as Row),
      setTimer: (name: string, when: object): void => {
        const due = this.dueOf(when, moment);
        clearTimer(String(name));
        if (kept.timers.push([detach(String(name)) as string, ...due]) > MAX_TIMERS)
          throw new Error(`a key has more than ${MAX_TIMERS} timers, which is the limit`);
      },
      clearTimer,
      clear: (): void => {
        [held, kept.state, kept.timers] = [undefined, null, []];
      },
    };
    try {
      const result = this.handlers[step]!(first as never, context as never);
      if (result instanceof Promise) {
        result.catch(() => undefined);
        throw new Error("it cannot be async. Call an asyncUdf in a step before or after it");
      }
      if (held) kept.state = [detach(this.writeState(held.value))];
    } catch (error) {
      throw this.caller.failure(error, row, step);
    }
  }
}

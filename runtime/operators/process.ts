// Runs a `processUdf`. A key is woken for its earliest timer alone, so putting a timer off stores nothing new.

import { columnsOf, inputColumns } from "../../plan/graph.js";
import type { NodeOf } from "../../plan/nodes/index.js";
import { BIGINT, rowOf, typesOf } from "../../plan/types.js";
import { js } from "../codegen/js.js";
import { keyCodes, keyTypes, passingRow } from "../codegen/rows.js";
import { UserCaller } from "../functions/user/callers.js";
import { type Kept, KeyedProcess, MAX_TIMER_CHAIN, nextTimer } from "../functions/user/process.js";
import { type Entry, type KeyedState, plainField } from "../state/state.js";
import { END_OF_TIME, START_OF_TIME } from "../values/time.js";
import { type ChangeKind, INSERT, isRetraction, type Row } from "../values/value.js";
import type { OperatorContext } from "./context.js";
import type { Processor } from "./roles.js";
import { Timeline } from "./timeline.js";

const FIELDS = [js`state`, js`timers`, js`eventWake`, js`clockWake`].map((name) => plainField(name, null));
/** How many of the key's timers in a row led to this one after the input ended. */
const WAKE_FIELDS = [plainField(js`chain`, 0)];

const keptIn = ({ state, timers }: Entry): Kept => ({ state, timers: timers ?? [] }) as Kept;

export function process(
  node: NodeOf<"stream-exec-process-table-function_1">,
  context: OperatorContext,
): Processor {
  const { user, keyCount, time } = node.functionCall;
  const { output, clock, state } = context;
  const fields = inputColumns(node);
  const returned = rowOf(columnsOf(node).slice(keyCount, time === undefined ? undefined : -1));
  const steps = new KeyedProcess(
    new UserCaller(context.functions, user, typesOf(fields.slice(keyCount)), returned),
  );
  const emit = output.byPair(keyCount);
  const partition = [...Array(keyCount).keys()];
  const key = keyTypes(fields, partition);
  const keys = state.keyed({ name: "keys", key, fields: FIELDS });
  const timeline = time === undefined ? undefined : new Timeline(context, fields[time]!.type);
  const byEvent = timeline?.schedule("eventTimers", key, WAKE_FIELDS, (due) => wake(byEvent!, due));
  const byClock = state.keyed({
    name: "clockTimers",
    key: [BIGINT, ...key],
    fields: WAKE_FIELDS,
    timed: true,
  });
  const wakeField = (table: KeyedState): string => (table === byClock ? "clockWake" : "eventWake");
  let hasEnded = false;
  // A timer that is set after the input has ended is never due, so one that repeats does not hold the job up.
  const now = (): number => (hasEnded ? Infinity : clock.now);

  /** Stores what a call has left, and then emits its rows. */
  function settle(entry: Entry, kept: Kept, rows: readonly Row[], at: number, chain: number): void {
    const own = keys.keyOf(entry);
    [entry.state, entry.timers] = [kept.state, kept.timers];

    for (const table of [byEvent, byClock]) {
      const next = table && nextTimer(kept, table === byClock)?.[1];
      if (next === undefined || next >= ((entry[wakeField(table!)] as number | null) ?? Infinity)) continue;
      entry[wakeField(table!)] = next;
      table!.open(next, ...own).chain = chain;
    }
    if (kept.state === null && kept.timers.length === 0) keys.remove(entry);
    for (const row of rows) emit(INSERT, own, timeline ? [...row, at] : row);
  }

  function wake(table: KeyedState, due: Entry): void {
    const [at, ...own] = table.keyOf(due) as [number, ...Row];
    const entry = keys.find(...own);
    if (entry?.[wakeField(table)] !== at) return;
    entry[wakeField(table)] = null;
    const chain = timeline?.now === END_OF_TIME ? (due.chain as number) + 1 : 0;
    if (chain > MAX_TIMER_CHAIN) throw steps.endless();
    const [kept, isByClock] = [keptIn(entry), table === byClock];
    const passed = isByClock ? timeline?.now : at;
    const rows = steps.timers(kept, isByClock, at, { passed, clock: now() });
    settle(entry, kept, rows, passed ?? START_OF_TIME, chain);
  }

  function take(kind: ChangeKind, entry: Entry, row: Row, at: number | undefined): void {
    const kept = keptIn(entry);
    const rows = steps.row(kept, row, isRetraction(kind), at, { passed: timeline?.now, clock: now() });
    settle(entry, kept, rows, at!, 0);
  }

  function fireClock(until: number): void {
    while ((byClock.earliest() ?? Infinity) <= until) byClock.drain((due) => wake(byClock, due));
  }

  const advance = timeline?.drive().watermark ?? ((mark: number): void => output.watermark(mark));
  return {
    tick: () => fireClock(clock.now),
    watermark(mark) {
      hasEnded ||= mark === END_OF_TIME;
      if (hasEnded) fireClock(Number.MAX_VALUE);
      advance(mark);
    },
    consume({ kind, columns }, code) {
      const at = timeline ? timeline.timeOf(columns[time!]!, code) : js`undefined`;
      const entry = code.call(keys.open, ...keyCodes(columns, partition));
      if (timeline)
        code.line(
          js`if (${at} === null || ${code.call(timeline.isPast, at)}) ${timeline.dropLate(code)} else`,
        );
      code.line(js`${code.call(take, kind, entry, passingRow(columns.slice(keyCount)), at)};`);
    },
  };
}

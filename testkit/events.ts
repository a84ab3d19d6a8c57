// What a test can give a table, apart from rows.
import { refuse } from "../plan/diagnostics.js";
import { choiceKind, parseOption } from "../plan/options/kinds.js";
import { fromJavaScript, Misfit } from "../runtime/values/javascript.js";
import type { ChangeKind } from "../runtime/values/value.js";
import type { TestEvent } from "../sdk/test-input.js";

/** In the order of the runtime's numbers for them. */
export const CHANGE_NAMES = ["insert", "updateBefore", "updateAfter", "delete"] as const;
export type ChangeName = (typeof CHANGE_NAMES)[number];

export type Event =
  | { readonly type: "change"; readonly kind: ChangeKind; readonly row: unknown }
  | { readonly type: "watermark" | "processingTime"; readonly at: number }
  | { readonly type: "restore" };

const EVENT = Symbol.for("millrace.testEvent");

function event(data: Event): never {
  return { [EVENT]: data } as never;
}

/** Anything that is no event is a row. */
export function eventOf(given: unknown): Event {
  return (given as { [EVENT]?: Event } | undefined)?.[EVENT] ?? { type: "change", kind: 0, row: given };
}

function millisOf(what: string, at: unknown): number {
  try {
    return fromJavaScript({ kind: "TIMESTAMP", precision: 3, nullable: false })(at) as number;
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    return refuse("bad-argument", `the time of ${what} ${error.problem}.`, {
      hint: 'Write it as "2030-01-01T00:01:00Z".',
    });
  }
}

/** A row of a changelog. An update is an `updateBefore` and then an `updateAfter`: `change("delete", ann)` */
export function change<const Row>(kind: ChangeName, row: Row): TestEvent<Row> {
  const name = parseOption("the kind of a change", choiceKind(...CHANGE_NAMES), String(kind));
  return event({ type: "change", kind: CHANGE_NAMES.indexOf(name) as ChangeKind, row });
}

/** Moves the table's event time on, as its own watermark also does after each row: `watermark("2030-01-01T00:01:00Z")` */
export function watermark(at: Date | string): TestEvent {
  return event({ type: "watermark", at: millisOf("a watermark", at) });
}

/** Moves the clock, which starts at 1970 and otherwise stands still: `processingTime("2030-01-01T12:00:00Z")` */
export function processingTime(at: Date | string): TestEvent {
  return event({ type: "processingTime", at: millisOf("processingTime", at) });
}

/** Writes a savepoint, ends the job and starts it again from there: `orders.given([first, restore(), second])` */
export function restore(): TestEvent {
  return event({ type: "restore" });
}

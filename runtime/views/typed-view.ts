// A view as a service sees it. Values are as in a row function, or else exact text.
import { refuse } from "../../plan/diagnostics.js";
import { tableName } from "../../plan/tables.js";
import { rowOf } from "../../plan/types.js";
import { fromJavaScript, Misfit, toJavaScript } from "../values/javascript.js";
import type { Row, Value } from "../values/value.js";
import type { RowChange } from "./subscription.js";
import type { View } from "./views.js";

/** An update has only its new row: `const isGone = (change: ViewChange) => change.kind === "delete";` */
export interface ViewChange<R = Record<string, unknown>> {
  readonly row: R;
  readonly kind: "insert" | "update-after" | "delete";
  /** Whether this ends the rows of now, or changes that belong together. Only then is a copy a state of the view. */
  readonly isLast: boolean;
}

/**
 * Reads wait while the job loads its tables, or restarts.
 *
 * ```ts
 * const totals: ViewReader = job.view("totals");
 * ```
 */
export interface ViewReader<R = Record<string, unknown>, Key = Partial<R>> {
  get(key: Key): Promise<R | undefined>;
  /** In no order. */
  rows(): Promise<R[]>;
  /** The rows of now as inserts, and then each change. It throws an error with the code `VIEW_RESET` when it must be started again. */
  changes(options?: { readonly signal?: AbortSignal }): AsyncGenerator<ViewChange<R>>;
}

export function kindOf({ old, row }: RowChange): ViewChange["kind"] {
  return row ? (old ? "update-after" : "insert") : "delete";
}

/** Gives a function from an object of the key's columns to their values. */
export function keyReader({ declared, key }: View): (given: unknown) => Value[] {
  const read = fromJavaScript({ ...rowOf(key.map((index) => declared.columns[index]!)), nullable: false });
  return (given) => {
    try {
      return read(given) as Row;
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      const hint = `Its key is ${declared.primaryKey.join(", ") || "empty"}.`;
      return refuse(
        "bad-argument",
        `${error.path.slice(1) || "the key"} ${error.problem}, in the key of the view ${tableName(declared)}.`,
        { hint },
      );
    }
  };
}

export function viewReader(view: View, isExact: boolean): ViewReader {
  const toRow = toJavaScript(rowOf(view.declared.columns), isExact ? "exact" : "rounded") as (
    row: Row,
  ) => Record<string, unknown>;
  const convert: typeof toRow = (row) => {
    try {
      return toRow(row);
    } catch (error) {
      throw error instanceof Misfit
        ? new RangeError(`in the view ${tableName(view.declared)}, ${error.path.slice(1)} ${error.problem}.`)
        : error;
    }
  };
  const keyIn = keyReader(view);
  return {
    async get(given) {
      const key = keyIn(given);
      const row = await view.read((table) => table.get(key));
      return row && convert(row);
    },
    rows: async () => (await view.read((table) => table.rows())).map(convert),
    async *changes({ signal } = {}) {
      for await (const changes of view.follow(signal))
        for (const [index, change] of changes.entries())
          yield {
            kind: kindOf(change),
            row: convert(change.row ?? change.old!),
            isLast: index === changes.length - 1,
          };
    },
  };
}

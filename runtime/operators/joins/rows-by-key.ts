// A table whose entries each hold some rows of one input of a join.

import type { DataType } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import { RowBag } from "../../state/row-bag.js";
import { RowChains } from "../../state/row-chains.js";
import type { Entry, KeyedState, StateSchema } from "../../state/state.js";
import type { Clock } from "../../values/time.js";
import type { Row, Value } from "../../values/value.js";
import type { OperatorContext } from "../context.js";

export interface RowLayout {
  readonly types: readonly DataType[];
  /** The columns that tell a row from others. */
  readonly identity: readonly number[];
  readonly isPacked: boolean;
  readonly retention: number;
  /** With a retention, where a row has the time when it came. */
  readonly arrivalColumn: number;
}

/** A number is a chain of packed rows. */
type Held = RowBag | number | null;

const NO_ROWS: readonly Row[] = [];

export class RowsByKey {
  readonly table: KeyedState;
  readonly chains: RowChains | undefined;
  private readonly clock: Clock;

  constructor(
    schema: Omit<StateSchema, "retention">,
    private readonly layout: RowLayout,
    { state, clock }: OperatorContext,
  ) {
    this.clock = clock;
    this.chains = layout.isPacked ? new RowChains(layout.types) : undefined;
    const part = {
      name: "rows",
      save: (held: Held) => (typeof held === "number" ? this.chains!.toArray(held) : (held?.toArray() ?? [])),
      revive: (rows: Row[]) => this.hold(rows),
    };
    const rows = { name: js`rows`, initial: null, parts: [part], clear: () => this.chains?.clear() };
    this.table = state.keyed({ ...schema, fields: [rows, ...schema.fields], retention: layout.retention });
  }

  /** What the field `rows` is for these rows. */
  hold(rows: readonly Row[]): Value {
    if (this.chains) return this.chains.chainOf(rows);
    // A row that was stored without a retention starts its time now.
    if (this.layout.retention > 0) for (const row of rows) row[this.layout.arrivalColumn] ??= this.clock.now;
    return this.newBag(rows) as object as Value;
  }

  /** Some may be null. */
  slotsOf(entry: Entry | undefined): readonly (Row | null)[] {
    if (!entry || entry.rows === null) return NO_ROWS;
    return typeof entry.rows === "number" ? this.chains!.toArray(entry.rows) : this.bagOf(entry).slots;
  }

  /** Unpacks the entry's rows, which then stay unpacked. */
  bagOf(entry: Entry): RowBag {
    const held = entry.rows as Held;
    const rows =
      held instanceof RowBag ? held : this.newBag(held === null ? NO_ROWS : this.chains!.toArray(held));
    entry.rows = rows as object as Value;
    const { retention, arrivalColumn } = this.layout;
    if (retention === 0) return rows;
    while (rows.size > 0 && (rows.first()![arrivalColumn] as number) + retention <= this.clock.now)
      rows.take(rows.first()!);
    return rows;
  }

  private newBag(rows: readonly Row[]): RowBag {
    const bag = new RowBag(this.layout.identity);
    for (const row of rows) bag.add(row);
    return bag;
  }
}

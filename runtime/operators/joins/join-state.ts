import type { DataType } from "../../../plan/types.js";
import type { Code, Operand } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { ownedRow, passingRow } from "../../codegen/rows.js";
import { canPack } from "../../state/kept-row.js";
import { RowBag } from "../../state/row-bag.js";
import { RowChains } from "../../state/row-chains.js";
import { firstColumns } from "../../state/row-fields.js";
import type { Entry, KeyedState } from "../../state/state.js";
import type { Clock } from "../../values/time.js";
import { detach, type Row, type Value } from "../../values/value.js";
import type { OperatorContext } from "../context.js";

export interface JoinInput {
  readonly name: string;
  readonly types: readonly DataType[];
  readonly keyTypes: readonly DataType[];
  /** Sets of columns that each tell a row from all others. */
  readonly upsertKeys: readonly (readonly number[])[];
  readonly retention: number;
  readonly countsMatches: boolean;
  /** Whether rows are only ever paired, and not counted. */
  readonly isPaired: boolean;
}

/** A number is a chain of packed rows. */
type Held = RowBag | number | null;

const NO_ROWS: readonly Row[] = [];

/**
 * The rows of one input of a join, by key. After its columns a row has the number of rows that it matches, if that
 * is wanted, and then the time when it came, if there is a retention: as in Flink, each row expires on its own.
 * Rows that need neither are packed, until the input shows that it takes rows back.
 */
export class JoinState {
  readonly table: KeyedState;
  private readonly clock: Clock;
  private readonly isUnique: boolean;
  private readonly identity: readonly number[];
  private readonly arrivalColumn: number;
  private readonly chains: RowChains | undefined;
  private hasRetracted = false;

  constructor(
    private readonly input: JoinInput,
    { state, clock, options }: OperatorContext,
  ) {
    const { name, types, keyTypes, upsertKeys, retention, countsMatches, isPaired } = input;
    const [upsertKey] = upsertKeys.toSorted((a, b) => a.length - b.length);
    this.clock = clock;
    this.isUnique = upsertKey !== undefined;
    this.identity = upsertKey ?? firstColumns(types.length);
    this.arrivalColumn = types.length + Number(countsMatches);
    const packs = isPaired && !countsMatches && !this.isUnique && canPack(options, retention);
    this.chains = packs ? new RowChains(types) : undefined;
    const part = {
      name: "rows",
      save: (held: Held) => (typeof held === "number" ? this.chains!.toArray(held) : (held?.toArray() ?? [])),
      revive: (rows: Row[]) => this.revive(rows) as Value,
    };
    const fields = [{ name: js`rows`, initial: null, parts: [part], clear: () => this.chains?.clear() }];
    this.table = state.keyed({ name, key: keyTypes, fields, retention });
  }

  /** Code for the row that `add` and `retract` take. */
  rowCode(columns: readonly Operand[], code: Code): Js {
    const notes = [this.input.countsMatches, this.input.retention > 0].filter(Boolean).map(() => js`0`);
    return this.chains ? passingRow(columns) : ownedRow(columns, code, ...notes);
  }

  /** Gives the row that this one replaces, when an update comes without the old row being taken back. */
  add(entry: Entry, row: Row): Row | undefined {
    if (this.chains) {
      if (this.hasRetracted) this.rowsOf(entry)!.add(detach(row));
      else entry.rows = this.chains.append(entry.rows as number | null, row);
      return undefined;
    }
    const rows = this.rowsOf(entry)!;
    if (this.input.retention > 0) row[this.arrivalColumn] = this.clock.now;
    if (this.isUnique && this.input.retention === 0) return rows.put(row);
    // With a retention, rows must stay in the order of their expiry.
    const replaced = this.isUnique ? rows.take(row) : undefined;
    rows.add(row);
    return replaced;
  }

  /** Gives the row as it was stored. */
  retract(entry: Entry, row: Row): Row | undefined {
    this.hasRetracted = true;
    const rows = this.rowsOf(entry)!;
    const stored = rows.take(row);
    if (rows.size === 0) this.table.remove(entry);
    return stored;
  }

  /** The rows to pair with. Some may be null. */
  candidates(entry: Entry | undefined): readonly (Row | null)[] {
    if (!entry || entry.rows === null) return NO_ROWS;
    return typeof entry.rows === "number" ? this.chains!.toArray(entry.rows) : this.rowsOf(entry)!.slots;
  }

  /** Unpacks the entry's rows, which then stay unpacked. */
  rowsOf(entry: Entry | undefined): RowBag | undefined {
    if (!entry) return undefined;
    const held = entry.rows as Held;
    const rows =
      held instanceof RowBag ? held : this.bagOf(held === null ? NO_ROWS : this.chains!.toArray(held));
    entry.rows = rows as object as Value;
    const { retention } = this.input;
    if (retention === 0) return rows;
    while (rows.size > 0 && (rows.first()![this.arrivalColumn] as number) + retention <= this.clock.now)
      rows.take(rows.first()!);
    return rows;
  }

  private bagOf(rows: readonly Row[]): RowBag {
    const bag = new RowBag(this.identity);
    for (const row of rows) bag.add(row);
    return bag;
  }

  private revive(rows: readonly Row[]): Held {
    if (this.chains) return this.chains.chainOf(rows);
    // A row that was stored without a retention starts its time now.
    if (this.input.retention > 0) for (const row of rows) row[this.arrivalColumn] ??= this.clock.now;
    return this.bagOf(rows);
  }
}

import type { DataType } from "../../../plan/types.js";
import { RowBag } from "../../state/row-bag.js";
import { collectionField, firstColumns } from "../../state/row-fields.js";
import { type Clock, type Entry, held, type KeyedState } from "../../state/state.js";
import type { Row } from "../../values/value.js";
import type { OperatorContext } from "../operator.js";

export interface JoinInput {
  readonly name: string;
  readonly width: number;
  readonly keyTypes: readonly DataType[];
  /** Sets of columns that each tell a row from all others. */
  readonly upsertKeys: readonly (readonly number[])[];
  readonly retention: number;
  readonly countsMatches: boolean;
}

/**
 * The rows of one input of a join, by key. After its columns a row has the number of rows that it matches, if that
 * is wanted, and then the time when it came, if there is a retention: as in Flink, each row expires on its own.
 */
export class JoinState {
  readonly table: KeyedState;
  private readonly clock: Clock;
  private readonly isUnique: boolean;
  private readonly arrivalColumn: number;

  constructor(
    private readonly input: JoinInput,
    { state, clock }: OperatorContext,
  ) {
    const { name, width, keyTypes, upsertKeys, retention, countsMatches } = input;
    const [upsertKey] = upsertKeys.toSorted((a, b) => a.length - b.length);
    const identity = upsertKey ?? firstColumns(width);
    const load = (bag: RowBag, row: Row): void => {
      // A row that was stored without a retention starts its time now.
      if (retention > 0) row[this.arrivalColumn] ??= clock.now;
      bag.add(row);
    };
    const fields = [collectionField("rows", () => new RowBag(identity), load)];
    this.table = state.keyed({ name, key: keyTypes, fields, retention });
    this.clock = clock;
    this.isUnique = upsertKey !== undefined;
    this.arrivalColumn = countsMatches ? width + 1 : width;
  }

  /** The first values of what follows a row's columns. */
  get notes(): string[] {
    return [...(this.input.countsMatches ? ["0"] : []), ...(this.input.retention > 0 ? ["0"] : [])];
  }

  /** Gives the row that this one replaces, when an update comes without the old row being taken back. */
  add(entry: Entry, row: Row): Row | undefined {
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
    const rows = this.rowsOf(entry)!;
    const stored = rows.take(row);
    if (rows.size === 0) this.table.remove(entry);
    return stored;
  }

  rowsOf(entry: Entry | undefined): RowBag | undefined {
    const rows = entry && held<RowBag>(entry.f0);
    const { retention } = this.input;
    if (!rows || retention === 0) return rows;
    while (rows.size > 0 && (rows.first()![this.arrivalColumn] as number) + retention <= this.clock.now)
      rows.take(rows.first()!);
    return rows;
  }
}

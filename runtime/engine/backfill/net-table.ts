// What a sink's changes add up to.
import { type CatalogTable, columnIndices } from "../../../plan/tables.js";
import {
  type ChangeKind,
  DELETE,
  detach,
  INSERT,
  isRetraction,
  type Row,
  UPDATE_AFTER,
  valueKey,
} from "../../values/value.js";

export type Correction = readonly [kind: ChangeKind, row: Row, table: CatalogTable];

export class NetTable {
  /** By key, or by the whole row where there is none. */
  private readonly rows = new Map<string, { row: Row; count: number }>();
  private readonly key: readonly number[];

  constructor(readonly table: CatalogTable) {
    this.key = columnIndices(table, table.primaryKey);
  }

  get isKeyed(): boolean {
    return this.key.length > 0;
  }

  readonly write = (kind: ChangeKind, given: Row): void => {
    const row = given.slice(0, this.table.columns.length);
    const key = valueKey(this.isKeyed ? this.key.map((index) => row[index]!) : row);
    const held = this.isKeyed ? Number(isRetraction(kind)) : (this.rows.get(key)?.count ?? 0);
    const count = held + (isRetraction(kind) ? -1 : 1);
    if (count > 0) this.rows.set(key, { row: detach(row), count });
    else this.rows.delete(key);
  };

  /** The changes that make this of a sink that holds the last of the `olds`, and perhaps keys of the others. */
  *correctionsOf(olds: readonly NetTable[]): Generator<Correction> {
    const last = olds.at(-1)!;
    const shapeOf = ({ table }: NetTable): string =>
      JSON.stringify([table.columns.map(({ type }) => type), table.primaryKey]);
    const countIn = (net: NetTable, key: string): number => net.rows.get(key)?.count ?? 0;
    const isComparable = this.isKeyed || shapeOf(last) === shapeOf(this);
    const deleted = new Set<string>();
    for (const old of this.isKeyed ? olds : [last])
      for (const [key, { row, count }] of old.rows) {
        const extra = deleted.has(key) ? 0 : count - (isComparable ? countIn(this, key) : 0);
        for (let left = extra; left > 0; left--) yield [DELETE, row, old.table];
        deleted.add(key);
      }
    for (const [key, { row, count }] of this.rows) {
      // A keyed row is written even if it seems to be there, which costs nothing and mends any that is not.
      const held = isComparable ? countIn(last, key) : 0;
      if (this.isKeyed) yield [held > 0 ? UPDATE_AFTER : INSERT, row, this.table];
      else for (let left = count - held; left > 0; left--) yield [INSERT, row, this.table];
    }
  }
}

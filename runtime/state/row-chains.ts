// Packed rows in order of arrival, for keys whose rows are never taken back.
import type { DataType } from "../../plan/types.js";
import type { Row } from "../values/value.js";
import { PackedRows } from "./packed-rows.js";

const NO_ROW = -1;

/** A chain is known by its last row, and each links to the one before, so that adding a row touches no other. */
export class RowChains {
  private readonly rows: PackedRows;

  constructor(types: readonly DataType[]) {
    this.rows = new PackedRows(types);
  }

  /** Returns the chain's new handle. */
  append(last: number | null, row: Row): number {
    const { rows } = this;
    const added = rows.add(row);
    rows.setLink(added, last ?? NO_ROW);
    return added;
  }

  chainOf(rows: readonly Row[]): number | null {
    return rows.reduce((last: number | null, row) => this.append(last, row), null);
  }

  toArray(last: number): Row[] {
    const { rows } = this;
    const found = [rows.read(last)];
    for (let handle = rows.link(last); handle !== NO_ROW; handle = rows.link(handle))
      found.push(rows.read(handle));
    return found.length > 1 ? found.reverse() : found;
  }

  clear(): void {
    this.rows.clear();
  }
}

// The rows of a batch OVER's partition. All but the last few lie in pages, which go to disk like any state.

import { BIGINT } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import { type Entry, type KeyedState, plainField, type StateStore } from "../../state/state.js";
import type { Row, Value } from "../../values/value.js";

export interface Partition {
  readonly length: number;
  /** Undefined outside the partition. */
  rowAt(position: number): Row | undefined;
}

/** Gives a function from a row's position to a result. That must be asked in the order of the rows. */
export type ColumnMaker<Result = Value> = (rows: Partition) => (position: number) => Result;

const ROWS_IN_PAGE = 128;
const LEAST_ROW_BYTES = 100;

export class PartitionRows {
  /** Of a partition's entry: its newest rows, and the number of pages before them. */
  static readonly fields = [plainField(js`rows`, () => []), plainField(js`pages`, 0)];
  private readonly pages: KeyedState;

  constructor(state: StateStore) {
    this.pages = state.keyed({
      name: "pages",
      key: [BIGINT],
      fields: [plainField(js`rows`, null)],
      leastEntryBytes: ROWS_IN_PAGE * LEAST_ROW_BYTES,
      mayBeAbsent: true,
    });
  }

  readonly add = (entry: Entry, row: Row): void => {
    const rows = entry.rows as Row[];
    rows.push(row);
    while (rows.length >= ROWS_IN_PAGE) {
      const page = this.pages.open((entry.pages as number)++);
      page.rows = rows.splice(0, ROWS_IN_PAGE);
    }
  };

  /** The rows are let go afterwards. */
  useUp(entry: Entry, use: (partition: Partition) => void): void {
    const { pages } = this;
    const [newest, paged] = [entry.rows as Row[], (entry.pages as number) * ROWS_IN_PAGE];
    use({
      length: paged + newest.length,
      rowAt: (position) =>
        position >= paged
          ? newest[position - paged]
          : (pages.peek(Math.floor(position / ROWS_IN_PAGE))?.rows as Row[] | undefined)?.[
              position % ROWS_IN_PAGE
            ],
    });
    for (let page = 0; page < (entry.pages as number); page++) pages.remove(pages.peek(page)!);
  }
}

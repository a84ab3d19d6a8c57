// The older rows of a join's busy keys. Each page is an entry of its own, so a key's rows need not fit in memory.

import { BIGINT, type DataType, STRING } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import { type Entry, type KeyedState, plainField } from "../../state/state.js";
import { type Row, type Value, valueKey } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import { type RowLayout, RowsByKey } from "./rows-by-key.js";

/** The number for a key's next page, and then those of its pages, the oldest first. */
export type PageList = [next: number, ...pages: number[]];

const MOST_ROWS_IN_PAGE = 128;
/** In the index, in place of a row: the first page that has not been indexed. */
const INDEXED_UP_TO = "";

export class RowPages {
  private readonly pages: RowsByKey;
  /** The pages that have each row. It is filled only for a key whose rows are looked for. */
  private readonly index: KeyedState;
  private readonly rowsInPage: number;

  constructor(
    name: string,
    key: readonly DataType[],
    private readonly layout: RowLayout,
    context: OperatorContext,
  ) {
    const { state } = context;
    this.rowsInPage = Math.min(MOST_ROWS_IN_PAGE, state.mostInEntry);
    this.pages = new RowsByKey(
      { name: `${name} pages`, key: [BIGINT, ...key], fields: [], mayBeAbsent: true },
      layout,
      context,
    );
    this.index = state.keyed({
      // An edit may change which columns tell rows apart, and the index then starts again.
      name: `${name} index ${layout.identity}`,
      key: [STRING, ...key],
      fields: [plainField(js`pages`, () => [])],
      retention: layout.retention,
      mayBeAbsent: true,
    });
  }

  append(list: PageList, key: Value[], rows: readonly Row[]): void {
    for (let from = 0; from < rows.length; from += this.rowsInPage) {
      const page = this.pages.table.open(list[0], ...key);
      page.rows = this.pages.hold(rows.slice(from, from + this.rowsInPage));
      list.push(list[0]++);
    }
  }

  *rows(list: PageList, key: Value[], areChanged: boolean): Generator<Row | null> {
    const { find, peek } = this.pages.table;
    for (let at = 1; at < list.length; at++)
      yield* this.pages.slotsOf((areChanged ? find : peek)(list[at]!, ...key));
  }

  /** Rows expire in order, so the newest page tells. */
  hasRows(list: PageList, key: Value[]): boolean {
    if (list.length === 1 || this.layout.retention === 0) return list.length > 1;
    return this.pages.slotsOf(this.pages.table.peek(list.at(-1)!, ...key)).some(Boolean);
  }

  /** Takes out the oldest row that is the same as this one, or with `replaces` puts this one in its place. */
  take(list: PageList, key: Value[], row: Row, replaces: boolean): Row | undefined {
    this.updateIndex(list, key);
    const places = this.index.find(this.textOf(row), ...key);
    const numbers = (places?.pages ?? []) as number[];
    let found: Row | undefined;
    while (!found && numbers.length > 0) {
      const number = numbers[0]!;
      const page = this.pages.table.find(number, ...key);
      const bag = page && this.pages.bagOf(page);
      if (replaces && bag?.has(row)) return bag.put(row);
      found = bag?.take(row);
      if (!bag?.has(row)) numbers.shift();
      if (bag?.size === 0) this.removePage(list, number, page);
    }
    if (places && numbers.length === 0) this.index.remove(places);
    return found;
  }

  /** Lets go of the pages whose rows have all expired. Says whether any are left. */
  prune(list: PageList, key: Value[]): boolean {
    while (this.layout.retention > 0 && list.length > 1) {
      const page = this.pages.table.peek(list[1]!, ...key);
      if (page && this.pages.bagOf(page).size > 0) break;
      this.removePage(list, list[1]!, page);
    }
    if (list.length > 1) return true;
    this.index.remove(this.index.open(INDEXED_UP_TO, ...key));
    return false;
  }

  private removePage(list: PageList, number: number, page: Entry | undefined): void {
    if (page) this.pages.table.remove(page);
    list.splice(list.indexOf(number, 1), 1);
  }

  private updateIndex(list: PageList, key: Value[]): void {
    const [from = 0] = (this.index.peek(INDEXED_UP_TO, ...key)?.pages ?? []) as number[];
    if (from === list[0]) return;
    for (const number of list.slice(Math.max(1, list.findLastIndex((own) => own < from) + 1)))
      for (const row of this.pages.slotsOf(this.pages.table.peek(number, ...key))) {
        const numbers = row && (this.index.open(this.textOf(row), ...key).pages as number[]);
        // Under a retention, a number may be left from pages that have expired.
        while (numbers && numbers.at(-1)! >= number) numbers.pop();
        numbers?.push(number);
      }
    this.index.open(INDEXED_UP_TO, ...key).pages = [list[0]];
  }

  private textOf(row: Row): string {
    return valueKey(this.layout.identity.map((column) => row[column]!));
  }
}

import type { Comparator } from "./ordering.js";
import type { Row } from "./value.js";

const LARGEST_BLOCK = 512;

/** The number of leading items that pass a test which none passes after the first that fails. */
export function countLeading<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(items[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Rows in order, equal ones as they arrived. They lie in blocks, so that a change moves few of them. */
export class SortedRows {
  size = 0;
  /** None is empty. */
  private blocks: Row[][] = [];

  constructor(private readonly compare: Comparator) {}

  first(): Row | undefined {
    return this.blocks[0]?.[0];
  }

  last(): Row | undefined {
    return this.blocks.at(-1)?.at(-1);
  }

  at(position: number): Row | undefined {
    let rest = position;
    for (const block of this.blocks) {
      if (rest < block.length) return block[rest];
      rest -= block.length;
    }
    return undefined;
  }

  /** Gives the row's position, or `limit` if that is less. */
  add(row: Row, limit = 0): number {
    const { blocks, compare } = this;
    if (this.size++ === 0) {
      this.blocks = [[row]];
      return 0;
    }
    const precedes = (other: Row): boolean => compare(other, row) <= 0;
    const isLast = precedes(blocks.at(-1)!.at(-1)!);
    const number = isLast ? blocks.length - 1 : this.blockAfter(precedes);
    const block = blocks[number]!;
    const offset = isLast ? block.length : countLeading(block, precedes);
    if (isLast) block.push(row);
    else block.splice(offset, 0, row);
    if (block.length > LARGEST_BLOCK) blocks.splice(number + 1, 0, block.splice(LARGEST_BLOCK / 2));
    return this.positionIn(number, offset, limit);
  }

  /** Takes out the first row that is equal to this one, which must be there. Gives its position, as `add` does. */
  remove(row: Row, limit = 0): number {
    const precedes = (other: Row): boolean => this.compare(other, row) < 0;
    const number = this.blockAfter(precedes);
    const offset = countLeading(this.blocks[number]!, precedes);
    const position = this.positionIn(number, offset, limit);
    this.blocks[number]!.splice(offset, 1);
    this.shrink(number);
    return position;
  }

  shift(): Row {
    const row = this.blocks[0]!.shift()!;
    this.shrink(0);
    return row;
  }

  pop(): Row {
    const row = this.blocks.at(-1)!.pop()!;
    this.shrink(this.blocks.length - 1);
    return row;
  }

  /** The last of the leading rows that pass a test. */
  lastOf(precedes: (row: Row) => boolean): Row | undefined {
    const number = this.blockAfter(precedes);
    const block = this.blocks[number] ?? [];
    return block[countLeading(block, precedes) - 1] ?? this.blocks[number - 1]?.at(-1);
  }

  /** Visits the rows after the leading ones that pass a test, until `visit` gives false. */
  visitAfter(precedes: (row: Row) => boolean, visit: (row: Row) => boolean): void {
    const { blocks } = this;
    const start = this.blockAfter(precedes);
    for (let number = start; number < blocks.length; number++) {
      const block = blocks[number]!;
      for (
        let offset = number === start ? countLeading(block, precedes) : 0;
        offset < block.length;
        offset++
      ) {
        if (!visit(block[offset]!)) return;
      }
    }
  }

  slice(start: number, end: number): Row[] {
    const rows: Row[] = [];
    let skipped = 0;
    for (const block of this.blocks) {
      if (skipped >= end) break;
      const stop = Math.min(block.length, end - skipped);
      for (let offset = Math.max(0, start - skipped); offset < stop; offset++) rows.push(block[offset]!);
      skipped += block.length;
    }
    return rows;
  }

  toArray(): Row[] {
    return this.slice(0, this.size);
  }

  private blockAfter(precedes: (row: Row) => boolean): number {
    return countLeading(this.blocks, (block) => precedes(block.at(-1)!));
  }

  private positionIn(number: number, offset: number, limit: number): number {
    let position = offset;
    for (let before = 0; before < number && position < limit; before++)
      position += this.blocks[before]!.length;
    return Math.min(position, limit);
  }

  private shrink(number: number): void {
    this.size--;
    if (this.blocks[number]!.length === 0) this.blocks.splice(number, 1);
  }
}

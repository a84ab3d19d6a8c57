// Rows as they cross between threads. Each has a tag, a position, and then a double for each column.

import { type DataType, isBinary, isNested, isText } from "../../plan/types.js";
import { valueOfCell } from "../codegen/cells.js";
import { Code, type Operand } from "../codegen/code.js";
import { type Js, js } from "../codegen/js.js";
import type { RowCode } from "../operators/roles.js";
import { Decoder, Encoder, WIDE } from "../state/encoding.js";
import type { Value } from "../values/value.js";
import { bytesOf, PAGE_HEAD_BYTES, type Page, type PagePool, release } from "./pages.js";

/**
 * A page holds segments. Each has four lengths, its rows' cells, all their strings joined, and then the values
 * that have NaN for a cell: nulls, large integers and nested values. A string's cell is its length.
 */
export type Batch = readonly Page[];

const CELL_BYTES = 8;
const SEGMENT_HEAD_BYTES = 16;
/** A segment is gathered in the processor's cache, and its text dies young. */
const SEGMENT_CELLS = 1 << 12;
const SEGMENT_TEXT = 1 << 15;

/** A tag is a rank, then two bits for the input that the row is for, and two for its kind of change. */
const RANK = 16;
const INPUT = 4;
/** In the place of an input: a group that its sender has added up. */
export const PARTIAL = 2;
/** In the place of an input. Its cells are the time, and the input that it is for. */
export const WATERMARK = 3;
export const ALL_INPUTS = -1;

export const inputIn = (tag: number): number => (tag >>> 2) & 3;

/** The cell of a short string that its column had last time too. Comparing longer ones is slow. */
const REPEATED = -1;
const LONGEST_REPEATED = 12;

const inWholeCells = (bytes: number): number => Math.ceil(bytes / CELL_BYTES) * CELL_BYTES;

export class BatchWriter {
  cells = new Float64Array(SEGMENT_CELLS);
  private length = 0;
  private text = "";
  private lastShort: string[] = [];
  private readonly others = new Encoder();
  private pages: Page[] = [];
  private page: Buffer | undefined;
  private used = 0;

  constructor(private readonly pool: PagePool) {}

  /** Starts a row of `count` cells, and returns the position of the first. */
  reserve(count: number): number {
    if (this.length + count > this.cells.length || this.text.length + this.others.length > SEGMENT_TEXT) {
      this.endSegment();
      if (count > this.cells.length) this.cells = new Float64Array(count);
    }
    this.length += count;
    return this.length - count;
  }

  textCell(value: string | null, column: number): number {
    if (value === null) return this.otherCell(value);
    if (value.length <= LONGEST_REPEATED) {
      if (value === this.lastShort[column]) return REPEATED;
      this.lastShort[column] = value;
    }
    this.text += value;
    return value.length;
  }

  otherCell(value: Value): number {
    this.others.value(value);
    return Number.NaN;
  }

  addWatermark(position: number, time: number, input = ALL_INPUTS): void {
    const at = this.reserve(4);
    this.cells.set([WATERMARK * INPUT, position, time, input], at);
  }

  /** Gives what has been written. Whoever gets it must read it, or else release its pages. */
  take(): Batch {
    this.endSegment();
    this.endPage();
    const { pages } = this;
    this.pages = [];
    this.lastShort = [];
    return pages;
  }

  private endSegment(): void {
    if (this.length === 0) return;
    const { text } = this;
    const isWide = WIDE.test(text);
    const others = this.others.take();
    const lengths = [this.length * CELL_BYTES, text.length * (isWide ? 2 : 1), others.length] as const;
    const size = inWholeCells(SEGMENT_HEAD_BYTES + lengths[0] + lengths[1] + lengths[2]);
    if (!this.page || this.used + size > this.page.length) {
      this.endPage();
      this.page = this.pool.take(PAGE_HEAD_BYTES + size);
      this.used = PAGE_HEAD_BYTES;
    }
    const { page, used } = this;
    const cellsAt = used + SEGMENT_HEAD_BYTES;
    new Int32Array(page.buffer, used, 4).set([...lengths, Number(isWide)]);
    new Float64Array(page.buffer, cellsAt, this.length).set(this.cells.subarray(0, this.length));
    page.write(text, cellsAt + lengths[0], isWide ? "utf16le" : "latin1");
    page.set(others, cellsAt + lengths[0] + lengths[1]);
    this.used += size;
    this.length = 0;
    this.text = "";
  }

  private endPage(): void {
    if (this.page) this.pages.push(this.pool.seal(this.page, this.used));
    this.page = undefined;
  }
}

/** It releases each page when it has read it. */
export class BatchReader {
  cells: Float64Array = new Float64Array(0);
  at = 0;
  private run = "";
  private textAt = 0;
  private readonly lastShort: string[] = [];
  private others: Decoder | undefined;
  private turn = -1;
  private page: Buffer | undefined;
  private next = 0;

  /** A row's position is spread out by `starts`, and then `base` is added. */
  constructor(
    private readonly batch: Batch,
    readonly base = 0,
    readonly starts?: Uint32Array,
  ) {}

  /** Says whether there is another row, which is then the one that `tag` is of. */
  advance(): boolean {
    return this.at < this.cells.length || this.enterSegment();
  }

  get tag(): number {
    return this.cells[this.at]!;
  }

  get position(): number {
    const given = this.cells[this.at + 1]!;
    return this.base + (this.starts ? this.starts[given]! + (this.tag >>> 4) : given);
  }

  /** Sorts by position, with a watermark after the rows that it set free. */
  get order(): number {
    return 2 * this.position + Number(inputIn(this.tag) === WATERMARK);
  }

  watermark(): [time: number, input: number] {
    this.at += 4;
    return [this.cells[this.at - 2]!, this.cells[this.at - 1]!];
  }

  text(length: number, column: number): string {
    if (length === REPEATED) return this.lastShort[column]!;
    const from = this.textAt;
    this.textAt += length | 0;
    const value = this.run.substring(from, this.textAt);
    if (length <= LONGEST_REPEATED) this.lastShort[column] = value;
    return value;
  }

  other(): Value {
    return this.others!.value();
  }

  private enterSegment(): boolean {
    if (!this.page || this.next === this.page.length) {
      if (this.page) release(this.batch[this.turn]!);
      const next = this.batch[++this.turn];
      this.page = next && bytesOf(next);
      this.next = PAGE_HEAD_BYTES;
    }
    const { page } = this;
    if (!page) return false;
    const [cellBytes, textBytes, otherBytes, isWide] = new Int32Array(page.buffer, this.next, 4);
    const textAt = this.next + SEGMENT_HEAD_BYTES + cellBytes!;
    const othersAt = textAt + textBytes!;
    this.cells = new Float64Array(page.buffer, this.next + SEGMENT_HEAD_BYTES, cellBytes! / CELL_BYTES);
    this.run = page.toString(isWide ? "utf16le" : "latin1", textAt, othersAt);
    this.others = otherBytes ? new Decoder(page.subarray(othersAt, othersAt + otherBytes)) : undefined;
    this.next = inWholeCells(othersAt + otherBytes!);
    this.at = this.textAt = 0;
    return true;
  }
}

/**
 * Reads batches side by side, in the order of their positions. Of two at one position, the earlier reader is first.
 * `read` takes a reader's next row or watermark, and may go on with rows up to the position `last`.
 */
export function merge(all: readonly BatchReader[], read: (reader: BatchReader, last: number) => void): void {
  const readers = all.filter((reader) => reader.advance());
  while (readers.length > 0) {
    let first = 0;
    let least = readers[0]!.order;
    let second = Number.POSITIVE_INFINITY;
    for (let index = 1; index < readers.length; index++) {
      const { order } = readers[index]!;
      second = Math.min(second, Math.max(order, least));
      if (order >= least) continue;
      first = index;
      least = order;
    }
    read(readers[first]!, Math.floor(Math.max(least, second - 1) / 2));
    if (!readers[first]!.advance()) readers.splice(first, 1);
  }
}

function cellOf({ code: value, type }: Operand, column: number, writer: Js): Js {
  const other = js`${writer}.otherCell(${value})`;
  if (isText(type) || isBinary(type)) return js`${writer}.textCell(${value}, ${column})`;
  if (isNested(type)) return other;
  if (type.kind === "BOOLEAN") return js`${value} === true ? 1 : ${value} === false ? 0 : ${other}`;
  return js`typeof ${value} === "number" && ${value} === ${value} ? ${value} : ${other}`;
}

/** Where a row is going, and its place among the others. */
export interface Address {
  readonly input: number;
  readonly position: Js;
  readonly rank?: Js | undefined;
}

/** Writes the code that adds a row to `writer`, which is the code for a `BatchWriter`. */
export function writeRow(
  writer: Js,
  { input, position, rank }: Address,
  { kind, columns }: RowCode,
  code: Code,
): void {
  const at = code.local("at", js`${writer}.reserve(${columns.length + 2})`);
  const cells = code.local("cells", js`${writer}.cells`);
  code.line(
    js`${cells}[${at}] = ${rank ?? 0} * ${RANK} + ${input * INPUT} + ${kind};`,
    js`${cells}[${at} + 1] = ${position};`,
    ...columns.map((column, index) => js`${cells}[${at} + ${index + 2}] = ${cellOf(column, index, writer)};`),
  );
}

function valueIn(cell: Js, column: number, type: DataType): Js {
  if (isText(type) || isBinary(type)) return js`reader.text(${cell}, ${column})`;
  return valueOfCell(cell, type);
}

/**
 * Takes a reader's next row, and those after it in its segment that are for the same input, up to the position `last`.
 * Before each, it sets the line of `cursor` to `firstLine` plus the row's position.
 */
export type RowReader = (
  reader: BatchReader,
  last: number,
  cursor: { line: number },
  firstLine: number,
) => void;

/** `consume` writes the code that handles a row. */
export function compileRowReader(
  types: readonly DataType[],
  consume: (row: RowCode, code: Code) => void,
): RowReader {
  const code = new Code("readBatchRows");
  const inputBits = WATERMARK * INPUT;
  code.line(
    js`const { cells, base, starts } = reader;`,
    js`let { at } = reader;`,
    js`const input = cells[at] & ${inputBits};`,
  );
  code.block(js`for (; at < cells.length; at += ${types.length + 2})`, () => {
    code.line(
      js`const tag = cells[at] | 0;`,
      js`const position = base + (starts === undefined ? cells[at + 1] | 0 : starts[cells[at + 1] | 0] + (tag >>> 4));`,
      js`if ((tag & ${inputBits}) !== input || position > last) break;`,
      js`cursor.line = firstLine + position;`,
    );
    const columns = types.map((type, index) => {
      const cell = code.local("cell", js`cells[at + ${index + 2}]`);
      const value = code.local(
        "column",
        js`${cell} === ${cell} ? ${valueIn(cell, index, type)} : reader.other()`,
      );
      return { code: value, type, nullable: true };
    });
    consume({ kind: code.local("kind", js`tag & ${INPUT - 1}`), columns }, code);
  });
  code.line(js`reader.at = at;`);
  return code.compile([js`reader`, js`last`, js`cursor`, js`firstLine`]);
}

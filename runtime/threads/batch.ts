// Rows as they cross between threads. Each has a tag and then a double for each column, so that a batch moves without being copied.

import { type DataType, isBinary, isNested, isText } from "../../plan/types.js";
import { Code, type Operand } from "../codegen/code.js";
import { type Js, js } from "../codegen/js.js";
import { asBuffer } from "../formats/binary/bytes.js";
import { Decoder, Encoder } from "../state/encoding.js";
import { type ChangeKind, detach, type Value } from "../values/value.js";

export interface Batch {
  readonly cells: Float64Array<ArrayBuffer>;
  readonly length: number;
  /** All the strings, one after another, joined in runs. A string's cell is its length. */
  readonly texts: readonly string[];
  /** Whatever has NaN for its cell: nulls, large integers and nested values. */
  readonly others: Uint8Array;
}

/** A tag is a position, then two bits for the input that the row is for, and two for its kind of change. */
const POSITION = 16;
const INPUT = 4;
/** In the place of an input. The one cell after the tag is the time. */
export const WATERMARK = 3;

export const positionIn = (tag: number): number => tag >>> 4;
export const inputIn = (tag: number): number => (tag >>> 2) & 3;
const kindIn = (tag: number): ChangeKind => (tag & 3) as ChangeKind;
/** Sorts by position, with a watermark after the rows that it set free. */
export const orderOf = (tag: number): number => tag >>> 2;

export function tagCode(position: Js, input: number, kind: Js): Js {
  return js`${position} * ${POSITION} + ${input * INPUT} + ${kind}`;
}

/** V8 asks the system for fresh pages for each string that is much longer. */
const RUN_LENGTH = 1 << 15;
/** The cell of a short string that its column had last time too. Comparing longer ones is slow. */
const REPEATED = -1;
const LONGEST_REPEATED = 12;
const FIRST_CAPACITY = 1024;

export class BatchWriter {
  cells = new Float64Array(FIRST_CAPACITY);
  length = 0;
  private texts: string[] = [];
  private text = "";
  private lastShort: string[] = [];
  private readonly others = new Encoder();

  /** Reserves `count` cells, and returns the position of the first. */
  reserve(count: number): number {
    if (this.length + count > this.cells.length) {
      const larger = new Float64Array(2 * (this.length + count));
      larger.set(this.cells);
      this.cells = larger;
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
    if (this.text.length >= RUN_LENGTH) this.endRun();
    return value.length;
  }

  otherCell(value: Value): number {
    this.others.value(value);
    return Number.NaN;
  }

  addWatermark(position: number, time: number): void {
    const at = this.reserve(2);
    this.cells[at] = position * POSITION + WATERMARK * INPUT;
    this.cells[at + 1] = time;
  }

  /** Gives what has been written. The next batch goes into `spare`, the cells of one that has been read. */
  take(spare?: Batch["cells"]): Batch {
    this.endRun();
    const { cells, length, texts } = this;
    this.cells = spare ?? new Float64Array(Math.max(length, FIRST_CAPACITY));
    this.length = 0;
    this.texts = [];
    this.lastShort = [];
    return { cells, length, texts, others: new Uint8Array(this.others.take()) };
  }

  /** It is joined now, while its parts are in the processor's cache. */
  private endRun(): void {
    this.texts.push(detach(this.text));
    this.text = "";
  }
}

export class BatchReader {
  readonly cells: Float64Array;
  at = 0;
  private run = "";
  private runs = 0;
  private readonly lastShort: string[] = [];
  private textAt = 0;
  private readonly others: Decoder;

  constructor(private readonly batch: Batch) {
    this.cells = batch.cells;
    this.others = new Decoder(asBuffer(batch.others));
  }

  get isDone(): boolean {
    return this.at >= this.batch.length;
  }

  /** The tag of the next row. */
  get tag(): number {
    return this.cells[this.at]!;
  }

  watermark(): number {
    this.at += 2;
    return this.cells[this.at - 1]!;
  }

  text(length: number, column: number): string {
    if (length === REPEATED) return this.lastShort[column]!;
    if (this.textAt + length > this.run.length) {
      this.run = this.batch.texts[this.runs++]!;
      this.textAt = 0;
    }
    const from = this.textAt;
    this.textAt += length | 0;
    const value = this.run.substring(from, this.textAt);
    if (length <= LONGEST_REPEATED) this.lastShort[column] = value;
    return value;
  }

  other(): Value {
    return this.others.value();
  }
}

function cellOf({ code: value, type }: Operand, column: number, writer: Js): Js {
  const other = js`${writer}.otherCell(${value})`;
  if (isText(type) || isBinary(type)) return js`${writer}.textCell(${value}, ${column})`;
  if (isNested(type)) return other;
  if (type.kind === "BOOLEAN") return js`${value} === true ? 1 : ${value} === false ? 0 : ${other}`;
  return js`typeof ${value} === "number" && ${value} === ${value} ? ${value} : ${other}`;
}

/** Writes the code that adds a row to `writer`, which is the code for a `BatchWriter`. */
export function writeRow(writer: Js, tag: Js, columns: readonly Operand[], code: Code): void {
  const at = code.local("at", js`${writer}.reserve(${columns.length + 1})`);
  const cells = code.local("cells", js`${writer}.cells`);
  code.line(js`${cells}[${at}] = ${tag};`);
  code.line(
    ...columns.map((column, index) => js`${cells}[${at} + ${index + 1}] = ${cellOf(column, index, writer)};`),
  );
}

function valueIn(cell: Js, column: number, type: DataType): Js {
  if (isText(type) || isBinary(type)) return js`reader.text(${cell}, ${column})`;
  return type.kind === "BOOLEAN" ? js`${cell} === 1` : cell;
}

export type RowReader = (reader: BatchReader) => void;

/** Gives a function that takes the next row. `consume` writes the code that handles it. */
export function compileRowReader(
  types: readonly DataType[],
  consume: (row: { kind: Js; columns: readonly Operand[] }, code: Code) => void,
): RowReader {
  const code = new Code("readBatchRow");
  code.line(js`const { cells, at } = reader;`, js`reader.at = at + ${types.length + 1};`);
  const kind = code.local("kind", code.call(kindIn, js`cells[at]`));
  const columns = types.map((type, index) => {
    const cell = code.local("cell", js`cells[at + ${index + 1}]`);
    const value = code.local(
      "column",
      js`${cell} === ${cell} ? ${valueIn(cell, index, type)} : reader.other()`,
    );
    return { code: value, type, nullable: true };
  });
  consume({ kind, columns }, code);
  return code.compile([js`reader`]);
}

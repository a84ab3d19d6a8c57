// Rows in typed arrays, with their text joined into long strings. Millions of them are a few objects to the garbage collector.

import { type DataType, isBinary, isText } from "../../plan/types.js";
import { valueOfCell } from "../codegen/cells.js";
import { Code } from "../codegen/code.js";
import { type Js, joinJs, js } from "../codegen/js.js";
import { detach, type Row, type Value } from "../values/value.js";

const PAGE_BITS = 10;
const PAGE_ROWS = 1 << PAGE_BITS;

/** A row's first two cells are a link, for its owner's use, and the place of its text. Then each column has one. */
const TEXT_PLACE = 1;
const FIRST_COLUMN = 2;

/** Until text is joined it keeps the reader's buffers alive, so that is soon. A place is a chunk's number and an offset. */
const ROWS_IN_CHUNK = 64;
const CHUNK_RANGE = 1 << 16;
/** V8 never moves a string of this length, where it would copy a shorter one twice. */
const UNMOVED_LENGTH = 1 << 19;
/** Text that has been written over is dropped when there is more of it than of the rest, and at least this much. */
const LEAST_WASTE = 1 << 24;

const holdsText = (type: DataType): boolean => isText(type) || isBinary(type);

/** A row is known by its number. A string's cell is its length, and a cell of NaN is a null or refers to `others`. */
export class PackedRows {
  /** Replaces a row. It copies what it keeps. */
  readonly write: (handle: number, row: Row) => void;
  readonly read: (handle: number) => Row;
  private readonly stride: number;
  private readonly textCells: readonly number[];
  private pages: Float64Array[] = [];
  /** For each page that has any, by cell: large integers and nested values. */
  private others: (Value[] | undefined)[] = [];
  private count = 0;
  private chunks: string[] = [];
  private open = { text: "", rows: 0 };
  /** The chunks at the end that are still strings of their own. */
  private loose = { count: 0, length: 0 };
  private textLength = { used: 0, wasted: 0 };

  constructor(private readonly types: readonly DataType[]) {
    this.stride = FIRST_COLUMN + types.length;
    this.textCells = types.flatMap((type, index) => (holdsText(type) ? FIRST_COLUMN + index : []));
    this.write = this.compileWrite();
    this.read = this.compileRead([...types.keys()]);
  }

  add(row: Row): number {
    if (this.count === this.pages.length * PAGE_ROWS)
      this.pages.push(new Float64Array(PAGE_ROWS * this.stride));
    this.write(this.count, row);
    return this.count++;
  }

  link(handle: number): number {
    return this.pageOf(handle)[this.placeOf(handle)]! | 0;
  }

  setLink(handle: number, link: number): void {
    this.pageOf(handle)[this.placeOf(handle)] = link;
  }

  clear(): void {
    this.pages = [];
    this.others = [];
    this.chunks = [];
    this.count = 0;
    this.loose = { count: 0, length: 0 };
    this.open = { text: "", rows: 0 };
    this.textLength = { used: 0, wasted: 0 };
  }

  /** A reader that leaves all other columns null. */
  compileRead(wanted: readonly number[]): (handle: number) => Row {
    const code = new Code("readPackedRow");
    const self = this.locate(code);
    const readsText = wanted.some((index) => holdsText(this.types[index]!));
    if (readsText)
      code.line(
        js`const chunk = ${self}.chunkAt(page[at + ${TEXT_PLACE}]);`,
        js`let from = page[at + ${TEXT_PLACE}] & ${CHUNK_RANGE - 1};`,
      );
    const values = this.types.map((type, index) => {
      const place = js`at + ${FIRST_COLUMN + index}`;
      if (!wanted.includes(index)) {
        if (readsText && holdsText(type)) code.line(js`from += page[${place}] | 0;`);
        return js`null`;
      }
      const cell = code.local("cell", js`page[${place}]`);
      const plain = holdsText(type)
        ? js`chunk.substring(from, (from += ${cell} | 0))`
        : valueOfCell(cell, type);
      return code.local("value", js`${cell} === ${cell} ? ${plain} : ${self}.other(handle, ${place})`);
    });
    code.line(js`return [${joinJs(values, ", ")}];`);
    return code.compile([js`handle`]);
  }

  protected chunkAt(place: number): string {
    const number = Math.floor(place / CHUNK_RANGE);
    if (number === this.chunks.length) this.seal();
    return this.chunks[number]!;
  }

  protected other(handle: number, place: number): Value {
    return this.others[handle >>> PAGE_BITS]?.[place] ?? null;
  }

  protected keepOther(handle: number, place: number, value: Value): number {
    const page = handle >>> PAGE_BITS;
    if (value !== null) this.others[page] ??= new Array(PAGE_ROWS * this.stride).fill(null);
    if (this.others[page]) this.others[page][place] = detach(value);
    return Number.NaN;
  }

  /** Gives its place. */
  protected keepText(text: string): number {
    const { open } = this;
    const place = this.chunks.length * CHUNK_RANGE + open.text.length;
    open.text += text;
    this.textLength.used += text.length;
    if (++open.rows === ROWS_IN_CHUNK || open.text.length >= CHUNK_RANGE) this.seal();
    return place;
  }

  protected dropText(handle: number): void {
    const { textLength } = this;
    if (textLength.wasted > Math.max(textLength.used, LEAST_WASTE)) this.compact();
    const length = this.textLengthOf(handle);
    this.textLength.used -= length;
    this.textLength.wasted += length;
  }

  private pageOf(handle: number): Float64Array {
    return this.pages[handle >>> PAGE_BITS]!;
  }

  private placeOf(handle: number): number {
    return (handle & (PAGE_ROWS - 1)) * this.stride;
  }

  private textLengthOf(handle: number): number {
    const page = this.pageOf(handle);
    const at = this.placeOf(handle);
    let length = 0;
    for (const cell of this.textCells) length += page[at + cell]! | 0;
    return length;
  }

  private seal(): void {
    const { chunks, open, loose } = this;
    chunks.push(detach(open.text));
    loose.count++;
    loose.length += open.text.length;
    open.text = "";
    open.rows = 0;
    if (loose.length < UNMOVED_LENGTH) return;
    const joined = chunks.slice(-loose.count).join("");
    for (let index = chunks.length - loose.count, from = 0; index < chunks.length; index++) {
      chunks[index] = joined.substring(from, from + chunks[index]!.length);
      from += chunks[index]!.length;
    }
    this.loose = { count: 0, length: 0 };
  }

  private compact(): void {
    this.seal();
    const old = this.chunks;
    this.chunks = [];
    this.loose = { count: 0, length: 0 };
    this.textLength = { used: 0, wasted: 0 };
    for (let handle = 0; handle < this.count; handle++) {
      const page = this.pageOf(handle);
      const at = this.placeOf(handle) + TEXT_PLACE;
      const from = page[at]! & (CHUNK_RANGE - 1);
      page[at] = this.keepText(
        old[Math.floor(page[at]! / CHUNK_RANGE)]!.substring(from, from + this.textLengthOf(handle)),
      );
    }
  }

  /** Sets `page` and `at` for the row `handle`, and gives the name of this object. */
  private locate(code: Code): Js {
    const self = code.constant(this);
    code.line(js`const page = ${self}.pageOf(handle);`, js`const at = ${self}.placeOf(handle);`);
    return self;
  }

  private compileWrite(): PackedRows["write"] {
    const code = new Code("writePackedRow");
    const self = this.locate(code);
    const values = this.types.map((_, index) => code.local("value", js`row[${index}]`));
    const texts = values.filter((_, index) => holdsText(this.types[index]!));
    if (texts.length > 0) {
      code.line(js`if (handle < ${self}.count) ${self}.dropText(handle);`);
      code.line(
        js`page[at + ${TEXT_PLACE}] = ${self}.keepText(${joinJs(
          texts.map((text) => js`(${text} ?? "")`),
          " + ",
        )});`,
      );
    }
    this.types.forEach((type, index) => {
      const [value, place] = [values[index]!, js`at + ${FIRST_COLUMN + index}`];
      const [isPlain, plain] = holdsText(type)
        ? [js`${value} !== null`, js`${value}.length`]
        : type.kind === "BOOLEAN"
          ? [js`${value} !== null`, js`Number(${value})`]
          : [js`typeof ${value} === "number" && ${value} === ${value}`, value];
      code.line(js`page[${place}] = ${isPlain} ? ${plain} : ${self}.keepOther(handle, ${place}, ${value});`);
    });
    return code.compile([js`handle`, js`row`]);
  }
}

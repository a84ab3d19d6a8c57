// The values of one page, or of a dictionary, copied out of the scratch memory. Its arrays serve page after page.
import { isAscii } from "node:buffer";
import { detach, type Value } from "../../values/value.js";
import type { CellMaker } from "./cells.js";
import { type PlainValues, storedValue, valueSize } from "./encodings.js";
import type { Element } from "./footer.js";
import type { Scratch } from "./kernels.js";

/** How the values of one leaf are read. */
export interface Leaf {
  readonly element: Element;
  /** It takes null too. */
  convert(stored: unknown): Value;
  /** Whether generated code reads it from `cells`. */
  readonly hasCells: boolean;
  readonly makeCells: CellMaker | undefined;
  /** Whether its bytes are UTF-8, and the column's value is that text. */
  readonly isText: boolean;
}

/** Interning a string takes as long as comparing it a hundred times. */
const MOST_INTERNED = 1024;

function interned(text: string): string {
  return Object.keys({ [text]: 0 })[0]!;
}

export class PageValues {
  /** Also the code of a null. */
  count = 0;
  /** It changes whenever the values do. */
  edition = 0;
  /** By code. NaN stands for any value that `valueAt` must work out. */
  cells = new Float64Array(0);
  private bytes = Buffer.alloc(0);
  private offsets = new Int32Array(0);
  /** All the values, if they are ASCII. Slicing it is faster than decoding. */
  private text: string | undefined;
  private known: (Value | undefined)[] = [];
  private readonly size: number;

  constructor(
    private readonly leaf: Leaf,
    readonly isDictionary: boolean,
  ) {
    this.size = valueSize(leaf.element);
  }

  fill(values: PlainValues, scratch: Scratch): void {
    const { count, offsets } = values;
    this.count = count;
    this.edition++;
    if (this.isDictionary) this.known = [];
    const others = this.leaf.hasCells ? this.fillCells(values, scratch) : count;
    if (others === 0) return;
    if (offsets) {
      if (this.offsets.length <= count) this.offsets = new Int32Array(count + 1);
      this.offsets.set(scratch.words(offsets));
    }
    const bytes = scratch.bytes(values.bytes);
    this.text = offsets && this.leaf.isText && isAscii(bytes) ? bytes.toString("latin1") : undefined;
    if (this.isDictionary && !this.leaf.hasCells) this.known = new Array(count + 1).fill(undefined);
    if (this.text !== undefined) return;
    if (this.bytes.length < bytes.length) this.bytes = Buffer.allocUnsafeSlow(bytes.length);
    this.bytes.set(bytes);
  }

  anyAt(code: number): Value {
    const cell = this.cells[code] ?? Number.NaN;
    if (Number.isNaN(cell)) return this.valueAt(code);
    return this.leaf.element.type === "BOOLEAN" ? cell === 1 : cell;
  }

  /** For a value that has no cell. */
  valueAt(code: number): Value {
    if (code >= this.known.length) return this.workOut(code);
    const known = this.known[code];
    return known === undefined ? this.learn(code) : known;
  }

  storedAt(code: number): unknown {
    const { leaf, offsets, size } = this;
    if (code === this.count) return null;
    return leaf.element.type === "BYTE_ARRAY"
      ? storedValue(leaf.element, this.bytes, offsets[code]!, offsets[code + 1]!)
      : storedValue(leaf.element, this.bytes, code * size, (code + 1) * size);
  }

  private fillCells(values: PlainValues, scratch: Scratch): number {
    const { count } = values;
    const { makeCells } = this.leaf;
    if (this.cells.length <= count) this.cells = new Float64Array(count + 1);
    this.cells.fill(Number.NaN, makeCells ? count : 0, count + 1);
    if (!makeCells) return count;
    const out = scratch.reserve(8 * count);
    const others = makeCells(values, out, scratch);
    this.cells.set(scratch.doubles(out));
    return others;
  }

  private workOut(code: number): Value {
    const { text, offsets } = this;
    if (text === undefined || code === this.count) return this.leaf.convert(this.storedAt(code));
    return text.substring(offsets[code]!, offsets[code + 1]!);
  }

  private learn(code: number): Value {
    const value = this.workOut(code);
    this.known[code] =
      typeof value === "string" && this.count <= MOST_INTERNED ? interned(value) : detach(value);
    return this.known[code];
  }
}

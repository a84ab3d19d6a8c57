// The columns that a job reads of a row group, as generated code sees them.
import { quote } from "../../../plan/diagnostics.js";
import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import { type DataType, type Field, isBinary, isNested, isText } from "../../../plan/types.js";
import { valueOfCell } from "../../codegen/cells.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import type { Value } from "../../values/value.js";
import { missingValue } from "../format.js";
import { absentValue, type BinaryContext, storedName } from "../stored-values.js";
import { cellMaker } from "./cells.js";
import { ColumnConverters, holdsText } from "./converters.js";
import { damaged } from "./damage.js";
import { type Element, leavesOf } from "./footer.js";
import { LeafReader, type StoredChunk } from "./leaf-reader.js";
import { NestedReader } from "./nested.js";
import type { Leaf } from "./page-values.js";
import { partOf } from "./shapes.js";

/** Rows are read in batches, each within one page of every column. */
export interface Column {
  /** The places of its leaves in the schema. */
  readonly leaves: readonly number[];
  open(chunks: readonly StoredChunk[], rows: number): void;
  /** Moves on to the page that has a row, and gives the row after that page. */
  seek(row: number): number;
  /** Writes what a batch's loop needs first, and gives the code for the value in a row. */
  reading(code: Code): (row: Js) => Js;
}

export class FlatColumn implements Column {
  /** The number of the current page, and its first row. */
  page = 0;
  start = 0;
  readonly reader: LeafReader;
  private isDecoded = false;

  constructor(
    readonly leaves: readonly number[],
    readonly leaf: Leaf,
    private readonly type: DataType,
  ) {
    this.reader = new LeafReader(leaf, {
      repetition: 0,
      definition: Number(leaf.element.repetition === "OPTIONAL"),
    });
  }

  open([chunk]: readonly StoredChunk[], rows: number): void {
    if (chunk!.values !== rows) damaged("a column has the wrong number of values");
    this.reader.open(chunk!);
    this.page = this.start = 0;
    this.isDecoded = false;
  }

  seek(row: number): number {
    const { pages } = this.reader;
    while (row >= this.start + pages[this.page]!.count) {
      this.start += pages[this.page++]!.count;
      this.isDecoded = false;
    }
    return this.start + pages[this.page]!.count;
  }

  reading(code: Code): (row: Js) => Js {
    const reader = code.local("reader", code.call(this.decoded));
    const [codes, values] = [
      code.local("codes", js`${reader}.codes`),
      code.local("values", js`${reader}.values`),
    ];
    const start = code.local("start", js`${code.constant(this)}.start | 0`);
    if (!this.leaf.hasCells)
      return (row) => code.local("column", js`${values}.valueAt(${codes}[${row} - ${start}])`);
    const cells = code.local("cells", js`${values}.cells`);
    return (row) => {
      const place = code.local("code", js`${codes}[${row} - ${start}]`);
      const cell = code.local("cell", js`${cells}[${place}]`);
      const value = valueOfCell(cell, this.type);
      return code.local("column", js`${cell} === ${cell} ? ${value} : ${values}.valueAt(${place})`);
    };
  }

  readonly decoded = (): LeafReader => {
    if (!this.isDecoded) this.reader.decode(this.reader.pages[this.page]!);
    this.isDecoded = true;
    return this.reader;
  };
}

function unpaged(leaves: readonly number[], open: Column["open"], valueAt: (row: number) => Value): Column {
  return {
    leaves,
    open,
    seek: () => Number.POSITIVE_INFINITY,
    reading: (code) => (row) => code.local("column", code.call(valueAt, row)),
  };
}

export function columnsIn(
  elements: readonly Element[],
  wanted: readonly Field[],
  format: ParquetFormat,
  context: BinaryContext,
): Column[] {
  const names = elements.map(({ name }) => name);
  const converters = new ColumnConverters(format, context);
  return wanted.map((column) => {
    const { type } = column;
    const label = `column ${quote(column.name)}`;
    const place = names.indexOf(storedName(names, column, context.columns, context)!);
    const element = elements[place];
    if (!element) {
      let value = absentValue(column, context);
      if (value === undefined) throw missingValue(label, `the file has only ${names.join(", ")}`);
      // The next file may be in another folder.
      const renew = (): void => {
        value = absentValue(column, context);
      };
      return unpaged([], renew, () => value!);
    }
    const first = elements.slice(0, place).flatMap(leavesOf).length;
    const leaves = leavesOf(element).map((_, index) => first + index);
    const { shape } = partOf(element, place);
    const convert = converters.of(shape, type, label);
    if (shape.kind !== "value") {
      const nested = new NestedReader(element);
      return unpaged(
        leaves,
        (chunks) => nested.open(chunks),
        (row) => convert(nested.storedAt(row)),
      );
    }
    const hasCells = !isText(type) && !isBinary(type) && !isNested(type);
    const makeCells = hasCells ? cellMaker(element, type, format) : undefined;
    const isOfText = isText(type) && !type.values && element.type === "BYTE_ARRAY" && holdsText(element);
    return new FlatColumn(leaves, { element, convert, hasCells, makeCells, isText: isOfText }, type);
  });
}

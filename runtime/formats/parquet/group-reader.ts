// Emits the rows of a row group that may pass the scan's tests. A page is decoded only if one of those needs it.
import { Code, type Operand } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { DataError } from "../../errors.js";
import type { RowTest } from "../../operators/scan-filters.js";
import { INSERT } from "../../values/value.js";
import type { Block, BulkContext } from "../bulk.js";
import { type Column, FlatColumn } from "./columns.js";
import { numbersUpTo, type StoredChunk } from "./leaf-reader.js";
import { boundedColumn, boundsOfPages, isRuledOut } from "./statistics.js";

/** Small enough for the processor's cache. */
const BATCH_ROWS = 4096;
/** The consumer makes each test again, so one that lets more than this through is a waste. */
const MOST_PASSING = 0.8;

/** Takes a batch's first row, and so many places after it. Keeps those that pass, and gives their number. */
type Selector = (first: number, places: Int32Array, count: number) => number;

interface Stage {
  readonly select: Selector;
  isPageRuledOut(): boolean;
  /** Undefined until it has been tried in this row group. */
  pays: boolean | undefined;
}

export class GroupReader {
  private readonly places = new Int32Array(BATCH_ROWS);
  private readonly selectors = new WeakMap<RowTest, Selector>();
  private readonly emitRows: (first: number, places: Int32Array, count: number, firstLine: number) => void;

  constructor(
    readonly columns: readonly Column[],
    private readonly context: BulkContext,
  ) {
    const code = new Code("emitParquetRows");
    const readers = columns.map((column) => column.reading(code));
    code.block(js`for (let index = 0; index < count; index++)`, () => {
      code.line(
        js`const row = first + places[index];`,
        js`${code.constant(context.cursor)}.line = firstLine + row;`,
      );
      code.line(js`${code.call(context.emit, INSERT, ...readers.map((read) => read(js`row`)))};`);
    });
    this.emitRows = code.compile([js`first`, js`places`, js`count`, js`firstLine`]);
  }

  /** `chunks` has those of each column. The block is good until the next is opened. */
  open(chunks: readonly (readonly StoredChunk[])[], rows: number, skipped: number): Block {
    const { columns, context } = this;
    for (const [index, column] of columns.entries()) column.open(chunks[index]!, rows);
    const stages = (context.filter?.tests() ?? [])
      .filter((test) => test.columns.every((index) => columns[index] instanceof FlatColumn))
      .map((test) => this.stageOf(test, chunks[test.columns[0]!]![0]!));
    let row = skipped;
    return {
      size: rows - skipped,
      emit: (count) => {
        const firstLine = context.cursor.line - row;
        for (const end = row + count; row < end; ) {
          const to = Math.min(
            end,
            row - (row % BATCH_ROWS) + BATCH_ROWS,
            ...columns.map((column) => column.seek(row)),
          );
          const passed = this.select(stages, row, to - row);
          context.filter?.passOver(to - row - passed);
          if (passed > 0) this.emitRows(row, this.places, passed, firstLine);
          row = to;
          context.cursor.line = firstLine + row;
        }
      },
    };
  }

  private select(stages: readonly Stage[], first: number, size: number): number {
    if (stages.some((stage) => stage.isPageRuledOut())) return 0;
    const selectAll = (): number => {
      this.places.set(numbersUpTo(size).subarray(0, size));
      return size;
    };
    let count = selectAll();
    try {
      for (const stage of stages) {
        if (count === 0 || stage.pays === false) continue;
        const kept = stage.select(first, this.places, count);
        stage.pays ??= kept <= MOST_PASSING * count;
        count = kept;
      }
      return count;
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      // The bad value is met again in its own row, after the rows before it.
      return selectAll();
    }
  }

  private stageOf(test: RowTest, { pageBounds }: StoredChunk): Stage {
    if (!this.selectors.has(test)) this.selectors.set(test, this.compileSelector(test));
    const column = boundedColumn(test, this.columns);
    const bounds = column && pageBounds ? boundsOfPages(pageBounds) : [];
    const verdicts =
      bounds.length === column?.reader.pages.length ? bounds.map((own) => isRuledOut(test, column, own)) : [];
    return {
      select: this.selectors.get(test)!,
      isPageRuledOut: () => verdicts[column?.page ?? 0] ?? false,
      pays: undefined,
    };
  }

  private compileSelector(test: RowTest): Selector {
    const code = new Code("selectParquetRows");
    const readers = test.columns.map((index) => this.columns[index]!.reading(code));
    code.line(js`let kept = 0;`);
    code.block(js`for (let index = 0; index < count; index++)`, () => {
      code.line(js`const place = places[index];`, js`const row = first + place;`);
      const row: Operand[] = [];
      for (const [place, index] of test.columns.entries())
        row[index] = {
          code: readers[place]!(js`row`),
          type: this.context.wanted[index]!.type,
          nullable: true,
        };
      const passes: Js = test.write(row, code);
      code.line(js`places[kept] = place;`, js`kept += (${passes}) ? 1 : 0;`);
    });
    code.line(js`return kept;`);
    return code.compile([js`first`, js`places`, js`count`]);
  }
}

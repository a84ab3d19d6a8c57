// Emits the rows of a row group that may pass the scan's tests. A page is decoded only if one of those needs it.
import { Code, codesOf } from "../../codegen/code.js";
import { js } from "../../codegen/js.js";
import { DataError } from "../../errors.js";
import { INSERT } from "../../values/value.js";
import type { Block, BulkContext } from "../bulk.js";
import type { RowTest } from "../row-filter.js";
import { type Column, FlatColumn } from "./columns.js";
import { numbersUpTo, type StoredChunk } from "./leaf-reader.js";
import { type Selector, selectorOf } from "./selectors.js";
import { boundedColumn, boundsOfPages, isRuledOut } from "./statistics.js";

/** Small enough for the processor's cache. */
const BATCH_ROWS = 4096;
/** The consumer makes each test again, so one that lets more than this through is a waste. */
const MOST_PASSING = 0.8;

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
      const row = readers.map((read, index) => ({
        code: read(js`row`),
        type: context.wanted[index]!.type,
        nullable: true,
      }));
      if (context.inline) context.inline({ kind: js`${INSERT}`, columns: row }, code);
      else code.line(js`${code.call(context.emit, INSERT, ...codesOf(row))};`);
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
    if (!this.selectors.has(test))
      this.selectors.set(test, selectorOf(test, this.columns as readonly FlatColumn[], this.context.wanted));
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
}

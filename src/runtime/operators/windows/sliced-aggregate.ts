// Windows that overlap share slices: a row is added to one slice, and a window merges its slices when it closes.
import type { WindowAggregateNode } from "../../../plan/nodes/index.js";
import { type WindowSpec, windowColumn } from "../../../plan/nodes/windows.js";
import { BIGINT } from "../../../plan/types.js";
import { Aggregation, rowCount } from "../../codegen/aggregates/aggregation.js";
import type { Entry, KeyedState } from "../../state/state.js";
import type { Value } from "../../values/value.js";
import type { Operator, OperatorContext } from "../operator.js";
import { alignedStart, greatestCommonDivisor } from "./geometry.js";
import { WindowTime, windowEmitter } from "./window-time.js";

/** The state and the steps that both kinds of window have. A slice, like a window, is known by its end. */
class Slices {
  readonly time: WindowTime;
  readonly table: KeyedState;
  readonly timers: KeyedState;
  readonly merge: (entry: Entry, other: Entry) => void;
  readonly blank: () => Entry;
  readonly emit: (total: Entry, timer: Entry, start: number) => void;
  private readonly aggregation: Aggregation;

  constructor(
    private readonly node: WindowAggregateNode,
    context: OperatorContext,
    close: (timer: Entry, end: number, key: Value[]) => void,
  ) {
    const aggregation = Aggregation.of(node, context, true);
    this.aggregation = aggregation;
    this.time = new WindowTime(context, node.windowing);
    this.table = context.state.keyed({
      name: "slices",
      key: [BIGINT, ...aggregation.keyTypes],
      fields: aggregation.fields,
    });
    this.timers = this.time.schedule("timers", aggregation.keyTypes, [], (timer) => {
      close(timer, timer.k0 as number, this.timers.keyOf(timer).slice(1));
    });
    this.merge = aggregation.compileMerge();
    this.blank = aggregation.compileBlank();
    const [resultOf, emit] = [aggregation.compileResult(1), windowEmitter(node, this.time, context)];
    this.emit = (total, timer, start) => {
      if (rowCount(total) > 0) emit(resultOf(total, timer), start, timer.k0 as number);
    };
  }

  /** The first of the ends from `first` to `last` whose window is open. */
  firstOpen(first: number, last: number, step: number): number | undefined {
    if (this.time.isPast(last)) return undefined;
    let end = first;
    while (this.time.isPast(end)) end += step;
    return end;
  }

  /** `sliceAt` gives the slice for a time, if it has one, and `firstWindowOf` the next window to read a slice. */
  operator(
    sliceAt: (time: number) => number | undefined,
    firstWindowOf: (slice: number) => number,
  ): Operator {
    const { time, aggregation } = this;
    return {
      ...time.drive(),
      consume: ({ kind, columns }, code) =>
        time.withLocalTime(columns[windowColumn(this.node.windowing)]!, code, (local) => {
          const slice = code.local("slice", code.call(sliceAt, local));
          code.block(`if (${slice} !== undefined)`, () => {
            const key = aggregation.keyOf(columns);
            const entry = code.local("entry", code.call(this.table.open, slice, ...key));
            code.line(
              `if (${entry}.f0 === 0) ${code.call(this.timers.open, code.call(firstWindowOf, slice), ...key)};`,
            );
            aggregation.update(entry, kind, columns, code);
          });
        }),
    };
  }
}

export function hoppingAggregate(
  node: WindowAggregateNode,
  { size, slide, offset = 0 }: WindowSpec & { type: "HoppingWindow" },
  context: OperatorContext,
): Operator {
  const length = greatestCommonDivisor(size, slide);
  const lastWindowOf = (slice: number): number => alignedStart(slice - 1, slide, offset) + size;
  const firstWindowOf = (slice: number): number => alignedStart(slice - 1, slide, offset + size) + slide;
  const slices = new Slices(node, context, close);

  function close(timer: Entry, end: number, key: Value[]): void {
    const total = slices.blank();
    let isNeededAgain = false;
    // From the newest slice, as in Flink, where it decides the order of a LISTAGG.
    for (let slice = end; slice > end - size; slice -= length) {
      const entry = slices.table.find(slice, ...key);
      if (!entry) continue;
      slices.merge(total, entry);
      if (slice > end + slide - size) isNeededAgain = true;
      else slices.table.remove(entry);
    }
    if (isNeededAgain) slices.timers.open(end + slide, ...key);
    slices.emit(total, timer, end - size);
  }

  function sliceAt(time: number): number | undefined {
    const slice = alignedStart(time, length, offset) + length;
    const last = lastWindowOf(slice);
    const isBetweenWindows = last < slice;
    if (isBetweenWindows) return undefined;
    if (!slices.time.isPast(last)) return slice;
    context.counters.late++;
    return undefined;
  }

  return slices.operator(
    sliceAt,
    (slice) => slices.firstOpen(firstWindowOf(slice), lastWindowOf(slice), slide)!,
  );
}

/** The first slice of a window gathers the later ones as they close. */
export function cumulatingAggregate(
  node: WindowAggregateNode,
  { maxSize, step, offset }: WindowSpec & { type: "CumulativeWindow" },
  context: OperatorContext,
): Operator {
  const slices = new Slices(node, context, close);

  function close(timer: Entry, end: number, key: Value[]): void {
    const start = alignedStart(end - 1, maxSize, offset);
    const newest = end > start + step ? slices.table.find(end, ...key) : undefined;
    if (newest) slices.table.remove(newest);
    const total = slices.table.open(start + step, ...key);
    if (newest) slices.merge(total, newest);
    if (end === start + maxSize) slices.table.remove(total);
    else slices.timers.open(end + step, ...key);
    slices.emit(total, timer, start);
  }

  /** A row that missed some of its windows joins the slice of the first that it did not. */
  function sliceAt(time: number): number | undefined {
    const last = alignedStart(time, maxSize, offset) + maxSize;
    const slice = slices.firstOpen(alignedStart(time, step, offset) + step, last, step);
    if (slice === undefined) context.counters.late++;
    return slice;
  }

  return slices.operator(sliceAt, (slice) => slice);
}

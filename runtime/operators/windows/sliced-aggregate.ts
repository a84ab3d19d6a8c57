// Windows that overlap share slices: a row is added to one slice, and a window merges its slices when it closes.

import type { WindowAggregateNode } from "../../../plan/nodes/index.js";
import { type WindowSpec, windowColumn } from "../../../plan/nodes/windows.js";
import { BIGINT, type DataType } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import { compileKeyOf } from "../../state/entry-code.js";
import { type Entry, type KeyedState, plainField } from "../../state/state.js";
import type { Value } from "../../values/value.js";
import { Aggregation, rowCount } from "../aggregates/aggregation.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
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
  readonly keyTypes: readonly DataType[];
  private readonly aggregation: Aggregation;

  constructor(
    private readonly node: WindowAggregateNode,
    context: OperatorContext,
    close: (timer: Entry, end: number, key: Value[]) => void,
  ) {
    const aggregation = Aggregation.of(node, context, true);
    this.aggregation = aggregation;
    this.keyTypes = aggregation.keyTypes;
    this.time = new WindowTime(context, node.windowing);
    this.table = context.state.keyed({
      name: "slices",
      key: [BIGINT, ...aggregation.keyTypes],
      fields: aggregation.fields,
    });
    const keyOf = compileKeyOf({ key: [BIGINT, ...aggregation.keyTypes] }, 1);
    this.timers = this.time.schedule("timers", aggregation.keyTypes, [], (timer) => {
      close(timer, timer.k0 as number, keyOf(timer));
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

  /**
   * `sliceAt` gives the slice for a time: undefined between windows, and NaN if all its windows have closed.
   * It calls `missed` if only some have. `begin` is told of each new slice of a key.
   */
  operator(
    sliceAt: (time: number, missed: () => void) => number | undefined,
    begin: (slice: number, ...key: Value[]) => void,
  ): Processor {
    const { time, aggregation } = this;
    const row = { hasMissed: false };
    const missed = (): void => {
      row.hasMissed = true;
    };
    return {
      ...time.drive(),
      consume: ({ kind, columns }, code) =>
        time.withLocalTime(columns[windowColumn(this.node.windowing)]!, code, (local) => {
          code.line(js`${code.constant(row)}.hasMissed = false;`);
          const slice = code.local("slice", code.call(sliceAt, local, code.constant(missed)));
          code.line(js`if (${slice} !== ${slice}) ${time.dropLate(code)}`);
          code.block(js`else if (${slice} !== undefined)`, () => {
            time.reportLate(js`${code.constant(row)}.hasMissed`, code);
            const key = aggregation.keyOf(columns);
            const entry = code.local("entry", code.call(this.table.open, slice, ...key));
            code.line(js`if (${entry}.rows === 0) ${code.call(begin, slice, ...key)};`);
            aggregation.update(entry, kind, columns, code);
          });
        }),
    };
  }
}

/** Up to so many slices in a window, looking for each is quicker than keeping an index. */
const MOST_PROBED = 16;

/** The slices that each key has, in order, so that a window never looks for an empty one. */
class SliceIndex {
  private readonly ends: KeyedState;
  private isChecked = false;

  constructor(
    private readonly slices: Slices,
    { state }: OperatorContext,
  ) {
    this.ends = state.keyed({
      name: "ends",
      key: slices.keyTypes,
      fields: [plainField(js`ends`, () => [])],
      mayBeAbsent: true,
    });
  }

  /** Changing the list changes the state. */
  private of(key: Value[]): number[] {
    return this.ends.open(...key).ends as number[];
  }

  add(end: number, key: Value[]): void {
    const ends = this.of(key);
    const place = ends.findLastIndex((own) => own <= end);
    if (ends[place] !== end) ends.splice(place + 1, 0, end);
  }

  /** Gives the key's slices up to `end`, and forgets those up to `lastSpent`. */
  upTo(end: number, lastSpent: number, key: Value[]): number[] {
    this.fill();
    const entry = this.ends.open(...key);
    const ends = entry.ends as number[];
    const countTo = (last: number): number => {
      const after = ends.findIndex((slice) => slice > last);
      return after < 0 ? ends.length : after;
    };
    const found = ends.slice(0, countTo(end));
    ends.splice(0, countTo(Math.min(end, lastSpent)));
    if (ends.length === 0) this.ends.remove(entry);
    return found;
  }

  /** A checkpoint of format 1 has only the slices. Call it while no slice is held, since it may send them to disk. */
  fill(): void {
    if (this.isChecked) return;
    this.isChecked = true;
    if (this.ends.size > 0) return;
    for (const [end, ...key] of this.slices.table.keys()) this.add(end as number, key);
  }
}

export function hoppingAggregate(
  node: WindowAggregateNode,
  { size, slide, offset = 0 }: WindowSpec & { type: "HoppingWindow" },
  context: OperatorContext,
): Processor {
  const length = greatestCommonDivisor(size, slide);
  const lastWindowOf = (slice: number): number => alignedStart(slice - 1, slide, offset) + size;
  const firstWindowOf = (slice: number): number => alignedStart(slice - 1, slide, offset + size) + slide;
  const slices = new Slices(node, context, close);
  const index = size / length > MOST_PROBED ? new SliceIndex(slices, context) : undefined;
  const [sliceOf, setTimer] = [slices.table.peek, slices.timers.open];

  function close(timer: Entry, end: number, key: Value[]): void {
    const total = slices.blank();
    const lastSpent = end + slide - size;
    const known = index?.upTo(end, lastSpent, key);
    let hasMore = false;
    // From the newest slice, as in Flink, where it decides the order of a LISTAGG.
    for (let back = 0, count = known?.length ?? size / length; back < count; back++) {
      const slice = known ? known[count - 1 - back]! : end - back * length;
      const entry = sliceOf(slice, ...key);
      if (!entry) continue;
      if (slice > end - size) slices.merge(total, entry);
      if (slice > lastSpent) hasMore = true;
      else slices.table.remove(entry);
    }
    if (hasMore) setTimer(end + slide, ...key);
    slices.emit(total, timer, end - size);
  }

  /** The slice of the last row, which the next mostly shares, and the ends of its first and last windows. */
  const at = { slice: Number.NaN, first: 0, last: 0 };

  function sliceAt(time: number, missed: () => void): number | undefined {
    if (!(time < at.slice && time >= at.slice - length)) {
      index?.fill();
      const slice = alignedStart(time, length, offset) + length;
      Object.assign(at, { slice, first: firstWindowOf(slice), last: lastWindowOf(slice) });
    }
    const isBetweenWindows = at.last < at.slice;
    if (isBetweenWindows) return undefined;
    if (!slices.time.isPast(at.first)) return at.slice;
    missed();
    return slices.time.isPast(at.last) ? Number.NaN : at.slice;
  }

  return slices.operator(sliceAt, (slice, ...key) => {
    index?.add(slice, key);
    setTimer(slices.firstOpen(at.first, at.last, slide)!, ...key);
  });
}

/** The first slice of a window gathers the later ones as they close. */
export function cumulatingAggregate(
  node: WindowAggregateNode,
  { maxSize, step, offset }: WindowSpec & { type: "CumulativeWindow" },
  context: OperatorContext,
): Processor {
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
  function sliceAt(time: number, missed: () => void): number {
    const first = alignedStart(time, step, offset) + step;
    const slice = slices.firstOpen(first, alignedStart(time, maxSize, offset) + maxSize, step);
    if (slice !== first) missed();
    return slice ?? Number.NaN;
  }

  return slices.operator(sliceAt, slices.timers.open);
}

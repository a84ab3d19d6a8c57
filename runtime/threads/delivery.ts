// On the job's own thread: takes what other threads have made in a region to the step after it. Rows for lanes pass unopened.

import { columnsOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { codesOf } from "../codegen/code.js";
import { js } from "../codegen/js.js";
import { encoderOf } from "../connectors/index.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { OperatorContext } from "../operators/context.js";
import type { ParallelProcessor, PartialAggregate, Sink } from "../operators/roles.js";
import type { SpanFollower } from "../operators/time/span.js";
import {
  BatchReader,
  compileRowReader,
  inputIn,
  merge,
  PARTIAL,
  type RowReader,
  WATERMARK,
} from "./batch.js";
import type { Parcel } from "./outlet.js";
import { compileGroupReader } from "./partial-groups.js";
import type { Tally } from "./region-flow.js";
import type { Region } from "./regions.js";

/** The operator that stands in for a divided step. */
export interface Exchange extends ParallelProcessor {
  /**
   * Takes the rows that some parcels have for its lanes, whose positions go up to `end`. Meanwhile `passWatermarks` runs,
   * and says before each watermark which position that follows.
   */
  forward(
    parcels: readonly Parcel[],
    end: number,
    passWatermarks: (seek: (position: number) => void) => void,
  ): void;
}

/** The positions that some parcels cover. */
export interface Stretch {
  readonly end: number;
  /** For a split: its line is at the start, and is moved to the record of each row that this thread emits. */
  readonly cursor?: { line: number };
  /** For a split whose watermarks are yet to be made. */
  readonly times?: { readonly rises: Float64Array; readonly follower: SpanFollower } | undefined;
}

export class Delivery {
  private readRow: RowReader | undefined;
  private readGroup: RowReader | undefined;

  constructor(
    private readonly region: Region,
    private readonly stageOf: (node: PlanNode) => Stage,
    private readonly context: OperatorContext,
  ) {}

  /** False once the aggregate on this thread has no memory for more partial groups. */
  get takesGroups(): boolean {
    const { aggregate } = this.region.exit;
    return !aggregate || ((this.stageOf(aggregate).operator as PartialAggregate).canMergePartial?.() ?? true);
  }

  deliver(parcels: readonly (Parcel & Tally)[], stretch: Stretch): void {
    const { nodes, exit } = this.region;
    const { gauge } = this.stageOf(nodes.at(-1)!);
    const before = gauge.rows;
    const exchange = exit.keyed && (this.stageOf(exit.keyed.region.nodes[0]!).operator as Exchange);
    if (exchange) exchange.forward(parcels, stretch.end, (seek) => this.emit(parcels, stretch, seek));
    else this.emit(parcels, stretch);
    // The rows that were emitted here would be counted twice.
    gauge.rows = before;
    for (const { rows, skipped, recent } of parcels) {
      for (const [index, count] of rows.entries()) this.stageOf(nodes[index]!).gauge.rows += count;
      this.context.counters.skipped += skipped;
      if (recent.length > 0) (this.stageOf(exit.sink!).operator as Sink).noteRecent(recent);
    }
  }

  /** Emits what is for this thread, with the watermarks in their places. */
  private emit(
    parcels: readonly Parcel[],
    { cursor = { line: 0 }, times }: Stretch,
    seek?: (position: number) => void,
  ): void {
    const { output } = this.stageOf(this.region.nodes.at(-1)!);
    const rises = times?.rises ?? new Float64Array(0);
    const firstLine = cursor.line;
    let next = 0;
    const riseBefore = (position: number): void => {
      for (; next < rises.length && rises[next]! < position; next += 2) {
        cursor.line = firstLine + rises[next]!;
        seek?.(rises[next]!);
        times!.follower.rise(rises[next + 1]!);
      }
    };
    merge(
      parcels.map(({ batch }) => new BatchReader(batch)),
      (reader, last) => {
        const { tag, position } = reader;
        riseBefore(position);
        if (inputIn(tag) === WATERMARK) {
          seek?.(position);
          return output.watermark(reader.watermark()[0]);
        }
        const read = inputIn(tag) === PARTIAL ? this.groupReader() : this.rowReader();
        read(reader, Math.min(last, rises[next] ?? last), cursor, firstLine);
      },
    );
    riseBefore(Number.POSITIVE_INFINITY);
  }

  private rowReader(): RowReader {
    const { nodes, exit } = this.region;
    const last = nodes.at(-1)!;
    this.readRow ??= exit.sink
      ? compileRowReader(encoderOf(exit.sink, this.context.options)!.types, ({ columns }, code) => {
          const { writeEncoded } = this.stageOf(exit.sink!).operator as Sink;
          code.line(js`${code.call(writeEncoded, ...codesOf(columns))};`);
        })
      : compileRowReader(
          columnsOf(last).map(({ type }) => type),
          this.stageOf(last).output.inline,
        );
    return this.readRow;
  }

  private groupReader(): RowReader {
    const node = this.region.exit.aggregate!;
    this.readGroup ??= compileGroupReader(
      node,
      this.stageOf(node).operator as PartialAggregate,
      this.context,
    );
    return this.readGroup;
  }
}

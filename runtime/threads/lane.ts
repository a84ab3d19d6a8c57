// One thread's share of the keys of an operator.

import type { JsonObject } from "type-fest";
import { columnsOf } from "../../plan/graph.js";
import { js } from "../codegen/js.js";
import type { Dataflow, Stage } from "../dataflow/dataflow.js";
import type { OperatorContext } from "../operators/context.js";
import { PUSHED_SOURCE, type Source } from "../operators/roles.js";
import { type LateRow, lateHandler } from "../operators/time/late-handler.js";
import type { Backend, SavedState } from "../state/backend.js";
import type { GroupRange } from "../state/runs/run-file.js";
import type { SavedRuns, SpillingState } from "../state/spilling-state.js";
import {
  type Batch,
  BatchReader,
  BatchWriter,
  compileRowReader,
  inputIn,
  positionIn,
  type RowReader,
  tagCode,
  WATERMARK,
  writeRow,
} from "./batch.js";
import { compileGroupOf } from "./key-groups.js";
import { regionFlow, takeRowCounts, type Workplace } from "./region-flow.js";
import type { KeyedRegion } from "./regions.js";

export interface Round {
  readonly batch: Batch;
  /** The position after the last of any lane's rows. */
  readonly end: number;
  readonly now: number;
  readonly ticks: boolean;
  readonly flushes: boolean;
}

export interface RoundResult {
  /** Each row has the position of the row or watermark that caused it. */
  readonly batch: Batch;
  readonly late: readonly (LateRow & { readonly position: number })[];
  /** The rows that left each node, and the size of each table. */
  readonly rows: readonly number[];
  readonly sizes: readonly Pick<SavedState, "size" | "storedBytes" | "memoryBytes">[];
}

interface LaneTables {
  readonly tables: readonly SavedRuns[];
  readonly record: JsonObject | undefined;
}

/** All the restored runs, of which a lane takes its own groups. */
export interface LaneShare extends LaneTables {
  readonly groups: GroupRange;
}

/** As a checkpoint has it. */
export interface LaneState extends LaneTables {
  /** The names of the runs that the lane may still read. */
  readonly openRuns: readonly string[];
}

export class Lane {
  private readonly flow: Dataflow;
  private readonly stage: Stage;
  private readonly writer = new BatchWriter();
  private readonly inputs: { read: RowReader; watermark(time: number): void }[] = [];
  private readonly cause = { position: 0 };
  private late: (LateRow & { readonly position: number })[] = [];

  constructor(
    private readonly region: KeyedRegion,
    workplace: Workplace,
    backend: Backend,
  ) {
    const { nodes } = region;
    const { inputs } = nodes[0]!;
    const feed = ({ output }: OperatorContext, input: number): Source => {
      const types = columnsOf(inputs[input]!).map(({ type }) => type);
      this.inputs[input] = { read: compileRowReader(types, output.inline), watermark: output.watermark };
      return PUSHED_SOURCE;
    };
    this.flow = regionFlow(
      workplace,
      inputs,
      nodes,
      feed,
      () => ({
        consume: ({ kind, columns }, code) =>
          writeRow(
            code.constant(this.writer),
            tagCode(js`${code.constant(this.cause)}.position`, 0, kind),
            columns,
            code,
          ),
        watermark: (time) => this.writer.addWatermark(this.cause.position, time),
      }),
      lateHandler((late) => this.late.push({ ...late, position: this.cause.position })),
      backend,
    );
    this.stage = this.flow.stages[inputs.length]!;
  }

  run({ batch, end, now, ticks, flushes }: Round): RoundResult {
    this.flow.clock.now = now;
    this.late = [];
    for (const reader = new BatchReader(batch); !reader.isDone; ) {
      const { tag } = reader;
      this.cause.position = positionIn(tag);
      if (inputIn(tag) !== WATERMARK) this.inputs[inputIn(tag)]!.read(reader);
      else {
        const time = reader.watermark();
        for (const input of this.inputs) input.watermark(time);
      }
    }
    this.cause.position = end;
    if (ticks) this.flow.tick();
    if (flushes) this.flow.flush();
    return {
      batch: this.writer.take(batch.cells),
      late: this.late,
      rows: takeRowCounts(this.flow).slice(this.inputs.length),
      sizes: this.stage.state.tables.map(({ size, storedBytes, memoryBytes }) => ({
        size,
        storedBytes,
        memoryBytes,
      })),
    };
  }

  load({ tables, record, groups }: LaneShare): void {
    Object.assign(this.stage.state.unkeyed ?? {}, record);
    for (const [index, table] of this.tables.entries())
      table.adopt(tables[index]!, {
        groups,
        groupOf: compileGroupOf(this.region, table.schema, groups.count),
      });
  }

  save(): LaneState {
    const tables = this.tables.map((table) => table.save());
    return {
      tables,
      record: this.stage.state.unkeyed,
      openRuns: this.tables.flatMap((table) => table.openRuns),
    };
  }

  private get tables(): SpillingState[] {
    return this.stage.state.tables as SpillingState[];
  }
}

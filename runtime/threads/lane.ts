// One thread's share of the keys of an operator.

import type { JsonObject } from "type-fest";
import { columnsOf } from "../../plan/graph.js";
import type { Stage } from "../dataflow/dataflow.js";
import { type HeldKeys, KeyFilters } from "../operators/batch/key-filters.js";
import type { OperatorContext } from "../operators/context.js";
import { type PartialAggregate, PUSHED_SOURCE } from "../operators/roles.js";
import { type LateRow, lateHandler } from "../operators/time/late-handler.js";
import type { Backend, SavedState, Workspace } from "../state/backend.js";
import type { GroupRange } from "../state/runs/run-file.js";
import type { SavedRuns, SpillingState } from "../state/spilling-state.js";
import {
  ALL_INPUTS,
  type Batch,
  BatchReader,
  compileRowReader,
  inputIn,
  merge,
  PARTIAL,
  type RowReader,
  WATERMARK,
} from "./batch.js";
import { compileGroupOf } from "./key-groups.js";
import type { Parcel } from "./outlet.js";
import { compileGroupReader } from "./partial-groups.js";
import { RegionFlow, type Tally, type Workplace } from "./region-flow.js";
import type { KeyedRegion, LocalAggregate } from "./regions.js";

export interface Round {
  /** From any threads. Each comes with what its reader needs to place its rows. */
  readonly batches: readonly {
    readonly batch: Batch;
    readonly base: number;
    readonly starts?: Uint32Array | undefined;
  }[];
  /** The position after the last of any lane's rows. */
  readonly end: number;
  readonly now: number;
  readonly ticks: boolean;
  readonly flushes: boolean;
}

export type TableSize = Pick<SavedState, "size" | "storedBytes" | "memoryBytes">;

export interface RoundResult extends Parcel, Tally {
  readonly late: readonly (LateRow & { readonly position: number })[];
  readonly sizes: readonly TableSize[];
  /** Set when a batch join has come to hold its build side. */
  readonly heldKeys: HeldKeys | undefined;
}

interface SavedTables {
  readonly tables: readonly SavedRuns[];
  readonly record: JsonObject | undefined;
}

/** All the restored runs, of which a lane takes its own groups. */
export interface LaneShare extends SavedTables {
  readonly groups: GroupRange;
}

/** As a checkpoint has it. */
export interface LaneState extends SavedTables {
  /** The names of the runs that the lane may still read. */
  readonly openRuns: readonly string[];
}

export class Lane {
  private readonly flow: RegionFlow;
  private readonly stage: Stage;
  private readonly inputs: { readonly read: RowReader; readonly context: OperatorContext }[] = [];
  private readonly cursor = { line: 0 };
  private readGroup: RowReader | undefined;
  private late: (LateRow & { readonly position: number })[] = [];
  private heldKeys: HeldKeys | undefined;

  constructor(
    private readonly region: KeyedRegion,
    workplace: Workplace,
    memory: { readonly backend: Backend; readonly workspace: Workspace },
  ) {
    const node = region.nodes[0]!;
    this.flow = new RegionFlow(region, workplace, {
      ...memory,
      cursor: this.cursor,
      feed: (context, input) => {
        const types = columnsOf(node.inputs[input]!).map(({ type }) => type);
        this.inputs[input] = { read: compileRowReader(types, context.output.inline), context };
        return PUSHED_SOURCE;
      },
      late: lateHandler((late) => this.late.push({ ...late, position: this.cursor.line })),
      onHeld: (rows) => {
        this.heldKeys = new KeyFilters(workplace.job.plan).keysOf(node, rows);
      },
    });
    this.stage = this.flow.dataflow.stages[node.inputs.length]!;
  }

  run({ batches, end, now, ticks, flushes }: Round): RoundResult {
    const { dataflow } = this.flow;
    dataflow.clock.now = now;
    this.late = [];
    this.heldKeys = undefined;
    merge(
      batches.map(({ batch, base, starts }) => new BatchReader(batch, base, starts)),
      this.read,
    );
    this.cursor.line = end;
    if (ticks) dataflow.tick();
    if (flushes) dataflow.flush();
    const sizes = this.stage.state.tables.map(({ size, storedBytes, memoryBytes }) => ({
      size,
      storedBytes,
      memoryBytes,
    }));
    return { ...this.flow.take(), late: this.late, heldKeys: this.heldKeys, sizes };
  }

  load({ tables, record, groups }: LaneShare): void {
    Object.assign(this.stage.state.unkeyed ?? {}, record);
    for (const [index, saved] of tables.entries()) {
      const table = this.tables[index]!;
      table.adopt(saved, { groups, groupOf: compileGroupOf(this.region, table.schema, groups.count) });
    }
  }

  save(): LaneState {
    const tables = this.tables.map((table) => table.save());
    return {
      tables,
      record: this.stage.state.unkeyed,
      openRuns: this.tables.flatMap((table) => table.openRuns),
    };
  }

  private readonly read = (reader: BatchReader, last: number): void => {
    const input = inputIn(reader.tag);
    if (input === WATERMARK) {
      this.cursor.line = reader.position;
      this.advance(...reader.watermark());
    } else (input === PARTIAL ? this.groupReader() : this.inputs[input]!.read)(reader, last, this.cursor, 0);
  };

  private advance(time: number, only: number): void {
    for (const [input, { context }] of this.inputs.entries())
      if (only === ALL_INPUTS || only === input) context.output.watermark(time);
  }

  private groupReader(): RowReader {
    const { node, operator } = this.stage;
    this.readGroup ??= compileGroupReader(
      node as LocalAggregate,
      operator as PartialAggregate,
      this.inputs[0]!.context,
    );
    return this.readGroup;
  }

  private get tables(): SpillingState[] {
    return this.stage.state.tables as SpillingState[];
  }
}

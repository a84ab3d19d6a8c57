// What a running job can tell about itself.

import type { Dataflow, Stage } from "../dataflow/dataflow.js";
import type { Counters } from "../operators/context.js";
import type { OperatorReport } from "../operators/roles.js";
import { START_OF_TIME } from "../values/time.js";

const MOST_ERRORS = 10;

export interface NodeFigures extends OperatorReport {
  readonly id: number;
  readonly rowsIn: number;
  readonly rowsOut: number;
  /** The watermark that has reached the node, and the one that it has sent on. */
  readonly watermarkIn: number | undefined;
  readonly watermarkOut: number | undefined;
  readonly isIdle: boolean;
  /** Keys, or in a batch operator rows. Undefined for a node that keeps neither. */
  readonly entries: number | undefined;
  /** What its state takes outside the heap, which is on disk but for a few megabytes. */
  readonly storedBytes: number | undefined;
  /** About what it takes on the heap. Only for a job that was started to be looked at. */
  readonly memoryBytes: number | undefined;
  /** How long the job has waited for it to take more. */
  readonly waitedMillis: number;
}

export interface CheckpointFigures {
  completed: number;
  failed: number;
  last?: { readonly at: number; readonly millis: number; readonly bytes: number; readonly path: string };
  /** How long the job stood still for the last that was started. */
  pauseMillis?: number;
  dueAt?: number;
}

/** The counts are those of the present attempt. */
export interface JobFigures {
  readonly state: "RUNNING" | "RESTARTING" | "FINISHED" | "CANCELED" | "FAILED";
  readonly startedAt: number;
  readonly now: number;
  readonly restarts: number;
  readonly counters: Readonly<Counters>;
  readonly nodes: readonly NodeFigures[];
  /** A sentence for each table that has had late rows. */
  readonly late: readonly string[];
  /** The place and reason of the first few records that were skipped. */
  readonly skips: readonly string[];
  /** The checkpoint or savepoint that this attempt began from. */
  readonly resumedFrom: string | undefined;
  /** What services keep it from doing, such as "write to table totals". */
  readonly waitsTo: readonly string[];
  readonly checkpoints: Readonly<CheckpointFigures>;
  /** The newest first. */
  readonly errors: readonly { readonly at: number; readonly message: string }[];
}

function known(time: number): number | undefined {
  // JSON has no infinity.
  return time === START_OF_TIME ? undefined : Math.min(time, Number.MAX_SAFE_INTEGER);
}

export class Monitor {
  readonly checkpoints: CheckpointFigures = { completed: 0, failed: 0 };
  private readonly startedAt: number;
  private state: JobFigures["state"] = "RUNNING";
  private errors: JobFigures["errors"] = [];
  private restarts = -1;
  private attempt!: {
    readonly dataflow: Dataflow;
    readonly counters: Counters;
    readonly resumedFrom: string | undefined;
  };
  private lastNodes: readonly NodeFigures[] | undefined;
  private endedAt: number | undefined;

  constructor(
    private readonly now: () => number,
    private readonly measuresMemory = false,
  ) {
    this.startedAt = now();
  }

  get hasFailed(): boolean {
    return this.state === "FAILED";
  }

  beginAttempt(dataflow: Dataflow, counters: Counters, resumedFrom: string | undefined): void {
    this.attempt = { dataflow, counters, resumedFrom };
    this.state = "RUNNING";
    this.lastNodes = undefined;
    this.restarts++;
  }

  /** Keeps the last figures, before the attempt's state is freed. */
  endAttempt(): void {
    this.lastNodes = this.nodes();
  }

  noteFailure(message: string): void {
    this.state = "RESTARTING";
    this.errors = [{ at: this.now(), message }, ...this.errors].slice(0, MOST_ERRORS);
  }

  end(state: "FINISHED" | "CANCELED" | "FAILED"): void {
    this.state = state;
    this.endedAt = this.now();
  }

  figures(): JobFigures {
    const { state, startedAt, restarts, errors } = this;
    const nodes = this.lastNodes ?? this.nodes();
    // A source's own count is of records, headers too, and lacks those of a turn that failed.
    const read = this.attempt.dataflow.stages.reduce(
      (sum, { node }, index) => sum + (node.inputs.length === 0 ? nodes[index]!.rowsOut : 0),
      0,
    );
    return {
      state,
      startedAt,
      now: this.endedAt ?? this.now(),
      restarts,
      counters: { ...this.attempt.counters, read },
      nodes,
      skips: [...this.attempt.dataflow.skips],
      resumedFrom: this.attempt.resumedFrom,
      late: this.attempt.dataflow.lateRows?.findings() ?? [],
      waitsTo: this.attempt.dataflow.stalls.current,
      checkpoints: { ...this.checkpoints },
      errors,
    };
  }

  private nodes(): NodeFigures[] {
    const rowsOut = new Map<Stage["node"], number>();
    return this.attempt.dataflow.stages.map(({ node, operator, state, valve, gauge }) => {
      const rowsIn = node.inputs.reduce((sum, input) => sum + rowsOut.get(input)!, 0);
      const totalOf = (figure: "size" | "storedBytes" | "memoryBytes"): number | undefined =>
        state.tables.length > 0 ? state.tables.reduce((sum, table) => sum + table[figure], 0) : undefined;
      rowsOut.set(node, gauge.isCounted ? gauge.rows : rowsIn);
      return {
        id: node.id,
        rowsIn,
        rowsOut: rowsOut.get(node)!,
        watermarkIn: known(valve.current),
        watermarkOut: known(gauge.watermark),
        isIdle: gauge.isIdle,
        entries: totalOf("size"),
        storedBytes: totalOf("storedBytes"),
        memoryBytes: this.measuresMemory ? totalOf("memoryBytes") : undefined,
        waitedMillis: Math.round(gauge.waitedMillis),
        ...operator.report?.(),
      };
    });
  }
}

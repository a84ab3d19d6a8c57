// Runs a job from the start up to a snapshot's positions, and lets nothing out of it.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { JsonObject } from "type-fest";
import { holdsTable } from "../../../plan/connectors/index.js";
import { isScan } from "../../../plan/graph.js";
import type { PlanNode, SinkNode } from "../../../plan/nodes/index.js";
import { rowOf } from "../../../plan/types.js";
import type { JobState } from "../../checkpoints/job-state.js";
import type { Snapshot } from "../../checkpoints/snapshot-format.js";
import { entriesOf } from "../../checkpoints/stored-entries.js";
import { Dataflow, newCounters, type Stage } from "../../dataflow/dataflow.js";
import { functionsOf, type RunnableJob } from "../../dataflow/runnable-job.js";
import { JobFailure } from "../../errors.js";
import { plainPrinter } from "../../formats/json/writer.js";
import type { SinkWriter } from "../../operators/roles.js";
import { lateHandler } from "../../operators/time/late-handler.js";
import { justBefore } from "../../operators/watermark-assigner.js";
import { END_OF_TIME } from "../../values/time.js";
import type { Environment } from "../execution.js";
import { SourceTurns } from "../source-turns.js";

const RECORDS_IN_A_TURN = 1 << 20;
const TURN_MILLIS = 20;

export class Replay {
  /** The rows that it found late, as JSON. */
  readonly late: string[] = [];
  /** What the snapshot has of each source, and of each step that makes watermarks. */
  readonly records = new Map<PlanNode, JsonObject>();
  private flow: Dataflow | undefined;

  constructor(
    private readonly job: RunnableJob,
    private readonly state: JobState,
    private readonly snapshot: Snapshot,
    private readonly environment: Environment,
  ) {
    for (const node of job.plan.nodes.filter((own) => isScan(own) || "watermarkExpr" in own)) {
      const record = state.recordIn(snapshot, node);
      if (record) this.records.set(node, record);
    }
  }

  /** A source that the snapshot lacks gives what it has now, or with `takesNewSources` false, nothing. */
  async run(writerOf: (node: SinkNode) => SinkWriter["write"], takesNewSources: boolean): Promise<Dataflow> {
    const { host, backend, stop } = this.environment;
    const late = lateHandler(({ columns, row }) => {
      if (late.reading?.options?.get("millrace.on-late") !== "drop")
        this.late.push(plainPrinter(rowOf(columns))(row));
    });
    const flow = new Dataflow(this.job, {
      host: { ...host, now: () => host.now(), note() {} },
      backend,
      late,
      functions: await functionsOf(this.job, this.job.options),
      wake: stop.nudge,
      counters: newCounters(),
      isRestored: false,
      once: "endless",
      ownerOf: () => "",
      replayOf: (node) => ({
        until: structuredClone(this.records.get(node)),
        entriesIn: (name) =>
          entriesOf(
            this.snapshot,
            this.state.storedIn(this.snapshot, node)!.tables.find((own) => own.name === name)!,
          ),
        write:
          node.type === "stream-exec-sink_1" && !holdsTable(node.dynamicTableSink.table)
            ? writerOf(node)
            : undefined,
      }),
    });
    this.flow = flow;
    // The old job has given out all that its watermarks allowed, and no more.
    const caps = new Map(
      flow.stages.flatMap((stage) =>
        this.watermarkOf(stage) === undefined ? [] : [[stage, this.watermarkOf(stage)!] as const],
      ),
    );
    for (const [{ gauge }, cap] of caps) gauge.highest = cap;
    await flow.open();
    const sources = new Set(
      flow.sources.filter(({ node }) => takesNewSources || this.records.has(node) || !isScan(node)),
    );
    const turns = new SourceTurns(flow.stages);
    const limit = Math.min(RECORDS_IN_A_TURN, flow.maxInFlight);
    for (let turnedAt = host.now(); sources.size > 0; ) {
      if (stop.request) throw new JobFailure("the backfill was stopped, and has changed nothing.");
      const isBusy = await turns.round(sources, async (source) => {
        late.reading = source.origin;
        const status = await source.operator.poll(limit);
        if (status === "ended" || status === "paused") sources.delete(source);
        if (status === "ended") source.output.watermark(END_OF_TIME);
        return status !== "idle";
      });
      await flow.awaitResults();
      if (isBusy && host.now() - turnedAt < TURN_MILLIS) continue;
      turnedAt = host.now();
      await (isBusy ? nextTurn() : stop.rest(TURN_MILLIS));
    }
    for (const [{ output }, cap] of caps) output.watermark(cap);
    await flow.drain();
    return flow;
  }

  async close(): Promise<void> {
    await this.flow?.close();
  }

  private watermarkOf({ node, origin }: Stage): number | undefined {
    const record = this.records.get(node);
    const mark = origin.options && (record?.sent ?? record?.watermark);
    if (typeof mark !== "number") return undefined;
    return this.snapshot.version > 1 ? justBefore(mark) : mark;
  }
}

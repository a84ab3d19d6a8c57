// Answers "why is nothing coming out?" from a job's figures.

import { isDeepStrictEqual } from "node:util";
import type { BuiltJob } from "../../plan/built-job.js";
import { inOrder, isScan, isSink } from "../../plan/graph.js";
import { locationsOf } from "../../plan/manifest.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { pushedWatermark } from "../../plan/nodes/table-nodes.js";
import { normalize } from "../../plan/normalize.js";
import { tableName } from "../../plan/tables.js";
import { roughly } from "../../runtime/dataflow/late-rows.js";
import type { JobFigures, NodeFigures } from "../../runtime/engine/monitor.js";
import { placesOf } from "./graph.js";
import { plural } from "./words.js";

/** How long something must have been so before it is worth saying. */
export const PATIENCE_MILLIS = 5000;

const GOES_BY_TIME =
  /-(window-(aggregate|rank|deduplicate|join|table-function)|interval-join|temporal-(join|sort)|over-aggregate|match)_/;

export interface Finding {
  /** Identifies the problem, so that it is reported once. */
  readonly topic: string;
  readonly text: string;
}

function makesWatermarks(node: PlanNode): boolean {
  return "watermarkExpr" in node || (isScan(node) && pushedWatermark(node.scanTableSource) !== undefined);
}

function momentOf(watermark: number | undefined): string {
  return watermark === undefined
    ? "has not started"
    : `is at ${new Date(watermark + 1).toISOString().replace("T", " ").slice(0, 19)}`;
}

export class Silence {
  private readonly nodes: readonly PlanNode[];
  private figures!: JobFigures;
  /** For each topic, what was last seen of it and since when. */
  private readonly seen = new Map<string, { readonly mark: unknown; readonly since: number }>();

  constructor(private readonly job: BuiltJob) {
    this.nodes = normalize(job.plan).nodes;
  }

  /** Call it now and then while the job runs, and once at its end. */
  findings(figures: JobFigures): Finding[] {
    this.figures = figures;
    const isRunning = figures.state === "RUNNING";
    const ofNode = (node: PlanNode): Finding[] =>
      Object.entries({
        filter: this.emptyFilter(node),
        watermark: isRunning && this.heldWatermark(node),
        sink: isRunning && this.waitingSink(node),
      }).flatMap(([kind, text]) => (text ? { topic: `${kind} ${node.id}`, text } : []));
    const late = figures.late.map((text, index) => ({ topic: `late ${index}`, text }));
    return [...this.nodes.flatMap(ofNode), ...late];
  }

  private of({ id }: PlanNode): NodeFigures {
    return this.figures.nodes.find((own) => own.id === id)!;
  }

  /** A step that a sink's own conversion was merged into has the sink's line too, which would mislead. */
  private where({ id }: PlanNode): string {
    const { manifest } = this.job;
    const ofSinks = this.nodes.filter(isSink).flatMap((sink) => locationsOf(manifest, sink.id));
    const source = locationsOf(manifest, id).filter(
      (own) => !ofSinks.some((other) => isDeepStrictEqual(own, other)),
    );
    const places = placesOf({ source });
    return places ? `at ${places}` : `in node ${id}`;
  }

  /** Whether `mark` has stayed the same for long enough. */
  private hasLasted(topic: string, mark: unknown): boolean {
    const { now } = this.figures;
    if (!this.seen.has(topic) || this.seen.get(topic)!.mark !== mark)
      this.seen.set(topic, { mark, since: now });
    return now - this.seen.get(topic)!.since >= PATIENCE_MILLIS;
  }

  /** A filter that passes no row is reported only if a sink gets nothing because of it. */
  private emptyFilter(node: PlanNode): string | undefined {
    const { rowsIn, rowsOut } = this.of(node);
    if (node.type !== "stream-exec-calc_1" || rowsIn === 0 || rowsOut > 0) return undefined;
    if (
      this.figures.state === "RUNNING"
        ? !this.hasLasted(`filter ${node.id}`, 0)
        : this.figures.state !== "FINISHED"
    )
      return undefined;
    const starves = (sink: PlanNode): boolean =>
      isSink(sink) && this.of(sink).rowsIn === 0 && inOrder<PlanNode>([sink]).includes(node);
    return this.nodes.some(starves)
      ? `the filter ${this.where(node)} has passed none of ${plural(rowsIn, "row")}.`
      : undefined;
  }

  private heldWatermark(node: PlanNode): string | undefined {
    const { watermarkIn, entries } = this.of(node);
    if (!GOES_BY_TIME.test(node.type) || !entries || watermarkIn === Number.MAX_SAFE_INTEGER)
      return undefined;
    const timeOf = (maker: PlanNode): number => this.of(maker).watermarkOut ?? Number.NEGATIVE_INFINITY;
    const [slowest] = inOrder([node])
      .filter((own) => makesWatermarks(own) && !this.of(own).isIdle)
      .sort((a, b) => (timeOf(a) < timeOf(b) ? -1 : 1));
    if (!slowest || !this.hasLasted(`watermark ${node.id}`, watermarkIn)) return undefined;
    const source = inOrder([slowest])[0]!;
    const table = isScan(source) ? tableName(source.scanTableSource.table) : "its values";
    const why = this.of(source).holdsTime ?? "it has had no later row.";
    return `rows wait ${this.where(node)} for the watermark, which ${momentOf(watermarkIn)}. The table ${table} holds it back: ${why}`;
  }

  private waitingSink(node: PlanNode): string | undefined {
    const { awaits } = this.of(node);
    const { checkpoints, now } = this.figures;
    const mark = awaits === "checkpoint" ? checkpoints.completed : awaits;
    if (!isSink(node) || !this.hasLasted(`sink ${node.id}`, awaits && mark) || !awaits) return undefined;
    // A job that ends commits all its output at the end.
    if (this.figures.nodes.some(({ progress }) => progress) && checkpoints.dueAt === undefined)
      return undefined;
    const subject = `the rows of ${tableName(node.dynamicTableSink.table)} stay hidden until`;
    if (checkpoints.dueAt === undefined)
      return `${subject} a checkpoint, and none is due. Set execution.checkpointing.interval.`;
    if (awaits === "full file")
      return `${subject} their file ends, and a checkpoint follows. A shorter rolloverInterval and checkInterval in rollingPolicy end it sooner.`;
    return `${subject} the next checkpoint, in ${roughly(checkpoints.dueAt - now)}. A shorter execution.checkpointing.interval shows them sooner.`;
  }
}

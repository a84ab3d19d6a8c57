// Plays a script to the real operators, one cue at a time. Only the sources, the sink and the clock are stand-ins.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { columnsOf, inOrder, isScan, isSink } from "../plan/graph.js";
import type { PlanNode } from "../plan/nodes/index.js";
import { readJobOptions } from "../plan/options/registry.js";
import { tableName } from "../plan/tables.js";
import { Recovery } from "../runtime/checkpoints/recovery.js";
import { js } from "../runtime/codegen/js.js";
import { ownedRow } from "../runtime/codegen/rows.js";
import { Dataflow, newCounters } from "../runtime/dataflow/dataflow.js";
import { type RunnableJob, runnableJob } from "../runtime/dataflow/runnable-job.js";
import { DataError } from "../runtime/errors.js";
import type { Host, OperatorContext } from "../runtime/operators/context.js";
import { lookupJoin } from "../runtime/operators/joins/lookup-join.js";
import { type Operator, PUSHED_SOURCE } from "../runtime/operators/roles.js";
import { backendOf } from "../runtime/state/backend.js";
import { END_OF_TIME } from "../runtime/values/time.js";
import type { ChangeKind, Row } from "../runtime/values/value.js";
import { GivenRows } from "./given-rows.js";
import { type Cue, givenColumns } from "./script.js";
import type { TestJob } from "./test-job.js";

interface Source {
  readonly name: string;
  readonly node: PlanNode;
  readonly emit: (kind: ChangeKind, row: Row) => void;
}

export class Player {
  readonly changes: [ChangeKind, Row][] = [];
  readonly late: Cue[] = [];
  private readonly counters = newCounters();
  private readonly watermarks = new Map<string, number>();
  private readonly host: Host = { print() {}, note() {}, now: () => this.time };
  private readonly given = new GivenRows();
  private time = 0;
  private sources: Source[] = [];
  private job!: RunnableJob;
  private dataflow: Dataflow | undefined;

  constructor(private readonly test: TestJob) {}

  async play(cues: readonly Cue[], ends: boolean): Promise<void> {
    try {
      await this.start();
      for (const cue of cues) await this.follow(cue);
      if (ends) await this.end();
      await this.dataflow!.awaitResults();
    } finally {
      await this.dataflow?.close();
    }
  }

  private async start(savepoint?: string): Promise<void> {
    const { host, counters } = this;
    const overrides = new Map(savepoint === undefined ? [] : [["execution.state-recovery.path", savepoint]]);
    this.job = runnableJob(this.test.built, { overrides }, host);
    const recovery = savepoint === undefined ? undefined : await Recovery.open(this.job, host, {});
    const snapshot = await recovery?.choose();
    this.sources = [];
    this.dataflow = new Dataflow(this.job, {
      host,
      counters,
      backend: backendOf(this.job.options),
      functions: this.test.functions,
      isRestored: snapshot !== undefined,
      ownerOf: () => undefined,
      standIn: (node, context) => this.standIn(node, context),
    });
    await recovery?.restore(snapshot, this.dataflow);
    await this.dataflow.open();
    for (const [name, at] of this.watermarks) this.sendWatermark(name, at);
  }

  private standIn(node: PlanNode, context: OperatorContext): Operator | undefined {
    if (node.type === "stream-exec-lookup-join_1") return lookupJoin(node, context, this.given.finder);
    if (isScan(node)) {
      this.sources.push({ name: tableName(node.scanTableSource.table), node, emit: context.output.byRow() });
      return PUSHED_SOURCE;
    }
    if (!isSink(node)) return undefined;
    const collect = (kind: ChangeKind, row: Row): number => this.changes.push([kind, row]);
    return {
      consume: ({ kind, columns }, code) =>
        code.line(js`${code.call(collect, kind, ownedRow(columns, code))};`),
    };
  }

  private async follow(cue: Cue): Promise<void> {
    const { event } = cue;
    const lateBefore = this.counters.late;
    try {
      if (event.type === "change") this.sendRow(event.kind, cue);
      else if (event.type === "restore") await this.restart();
      else if (event.type === "watermark") this.sendWatermark(cue.name, event.at);
      else this.moveClock(event.at);
      if (this.dataflow!.waits) await this.dataflow!.awaitResults();
    } catch (error) {
      throw error instanceof DataError ? error.at(cue.place) : error;
    }
    if (event.type === "change" && this.counters.late > lateBefore) this.late.push(cue);
  }

  private sendRow(kind: ChangeKind, cue: Cue): void {
    const { name, table, row } = cue;
    this.given.apply(kind, cue);
    for (const { node, emit } of this.sources.filter((source) => source.name === name)) {
      emit(
        kind,
        columnsOf(node).map(
          (read) => row[givenColumns(table).findIndex((column) => column.name === read.name)]!,
        ),
      );
    }
  }

  private sendWatermark(name: string, at: number): void {
    this.watermarks.set(name, Math.max(at, this.watermarks.get(name) ?? at));
    const isItsOwn = (node: PlanNode): boolean =>
      this.sources.some((source) => source.name === name && source.node === inOrder([node])[0]);
    for (const { node, output } of this.dataflow!.stages)
      if (node.type === "stream-exec-watermark-assigner_1" && isItsOwn(node)) output.watermark(at);
  }

  private moveClock(at: number): void {
    this.time = at;
    this.dataflow!.clock.now = at;
    this.dataflow!.tick();
  }

  private async restart(): Promise<void> {
    const dataflow = this.dataflow!;
    const scratch = mkdtempSync(join(tmpdir(), "millrace-savepoint-"));
    try {
      await dataflow.awaitResults();
      const recovery = await Recovery.open(
        { ...this.job, options: readJobOptions(this.test.built.config) },
        this.host,
        {},
      );
      await recovery.writeSavepoint(join(scratch, "savepoint"), recovery.writer(dataflow, false));
      this.dataflow = undefined;
      await dataflow.close();
      await this.start(join(scratch, "savepoint"));
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  }

  private async end(): Promise<void> {
    const dataflow = this.dataflow!;
    for (const { node, output } of dataflow.stages)
      if (node.inputs.length === 0) output.watermark(END_OF_TIME);
    await dataflow.awaitResults();
  }
}

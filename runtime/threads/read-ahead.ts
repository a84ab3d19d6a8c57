// Has a source's next splits read by all threads, and emits their rows in the order of the files.
import { columnsOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { OperatorContext } from "../operators/context.js";
import type { PartialAggregate } from "../operators/roles.js";
import type { SplitPlace, SplitSource } from "../operators/splits.js";
import type { InputFile } from "../storage/table-files.js";
import { agreesWith, learn, type Spellings } from "../values/spellings/spellings.js";
import { type Batch, BatchReader, compileRowReader, positionIn, type RowReader } from "./batch.js";
import type { Crew, Task } from "./crew.js";
import { partialTypes } from "./partial-groups.js";
import type { ReadingRegion } from "./regions.js";
import type { Split, SplitRequest } from "./split-reader.js";

/** Starting a thread takes about as long as reading so many splits. */
const FEWEST_SPLITS = 32;
const MOST_FILES_COUNTED = 256;
/** Several splits are queued, so that a helper has work while this thread is busy. */
const QUEUED_FOR_HELPER = 4;
const AHEAD_FOR_THREAD = 6;
/** After so many in a row that had to be read again, splits are left to this thread for a while. */
const MOST_MISSES = 3;
const PAUSE_SPLITS = 32;
/** Adding up pays when a group has at least so many records. */
const RECORDS_FOR_GROUP = 4;

interface Planned extends Pick<SplitRequest, "file" | "from" | "layout"> {
  /** The place of its file in the source's queue. */
  readonly turn: number;
  task?: Task<Split | undefined>;
}

function isAt(planned: Planned, { file, from, layout }: SplitPlace): boolean {
  const { path, size, modified } = planned.file;
  const isSameFile = path === file.path && size === file.size && modified === file.modified;
  return isSameFile && planned.from === from && planned.layout === layout;
}

export class ReadAhead implements SplitSource {
  private readonly planned: Planned[] = [];
  private readonly spares: Batch["cells"][] = [];
  private isStarted = false;
  private misses = 0;
  private addsUp: boolean;
  private readRow: RowReader | undefined;
  private readGroup: RowReader | undefined;

  constructor(
    private readonly region: ReadingRegion,
    private readonly crew: Crew,
    private readonly context: OperatorContext,
    private readonly stageOf: (node: PlanNode) => Stage,
  ) {
    this.addsUp = region.aggregate !== undefined;
  }

  async emit(place: SplitPlace): Promise<Split | undefined> {
    this.isStarted ||= this.isWorthThreads(place);
    if (!this.isStarted) return undefined;
    if (this.misses >= MOST_MISSES) {
      this.misses = (this.misses + 1) % (MOST_MISSES + PAUSE_SPLITS);
      return undefined;
    }
    this.plan(place);
    const split = await this.next(place);
    const hasRoom = split?.groups === undefined || (this.aggregate().canMergePartial?.() ?? true);
    this.addsUp &&= hasRoom && (split?.groups ?? 0) * RECORDS_FOR_GROUP <= (split?.records ?? 0);
    const holds =
      split?.start === place.offset &&
      split.topics.every(place.isNoted) &&
      agreesWith(place.cursor.spellings, split.spellings) &&
      hasRoom;
    this.misses = holds ? 0 : this.misses + 1;
    if (!holds) return undefined;
    this.replay(split, place);
    return split;
  }

  private isWorthThreads({ file, from, later }: SplitPlace): boolean {
    const bytes = later.slice(-MOST_FILES_COUNTED).reduce((sum, { size }) => sum + size, file.size - from);
    return bytes > this.context.splitBytes * (this.crew.isStarted || this.region.isAsked ? 1 : FEWEST_SPLITS);
  }

  private plan(place: SplitPlace): void {
    const { planned } = this;
    const { file, from, layout, later } = place;
    while (planned.length > 0 && !isAt(planned[0]!, place)) planned.shift();
    if (planned.length === 0) planned.push({ file, from, layout, turn: later.length });
    while (planned.length < AHEAD_FOR_THREAD * (this.crew.size + 1)) {
      const last = planned.at(-1)!;
      const [end, nextFile] = [this.endOf(last), later[last.turn - 1]];
      if (end < last.file.size)
        planned.push({ file: last.file, from: end, layout: last.layout, turn: last.turn });
      else if (nextFile) planned.push({ file: nextFile, from: 0, layout: undefined, turn: last.turn - 1 });
      else return;
    }
  }

  private endOf({ file, from }: { file: InputFile; from: number }): number {
    const { splitBytes } = this.context;
    return Math.min(file.size, from - (from % splitBytes) + splitBytes);
  }

  /** While the first split is not ready, this thread reads a later one. */
  private async next({ file, cursor }: SplitPlace): Promise<Split | undefined> {
    const { crew, planned } = this;
    const waiting = (): Planned | undefined => planned.find(({ task }) => !task);
    const knownOf = (own: Planned): Spellings => (own.file.path === file.path ? { ...cursor.spellings } : {});
    crew.start();
    for (;;) {
      crew.collect();
      for (let own = waiting(); own; own = waiting()) {
        const helper = crew.leastBusy(QUEUED_FOR_HELPER);
        if (helper === undefined) break;
        this.assign(own, knownOf(own), helper);
      }
      if (planned[0]!.task?.isDone) return planned.shift()!.task!.result;
      if (waiting()) this.assign(waiting()!, knownOf(waiting()!), "here");
      else await crew.news();
    }
  }

  private assign(planned: Planned, spellings: Spellings, thread: number | "here"): void {
    const { file, from, layout } = planned;
    const request = {
      file,
      from,
      layout,
      spellings,
      to: this.endOf(planned),
      addsUp: this.addsUp,
      spare: this.spares.pop(),
    };
    planned.task = this.crew.ask(thread, "readSplit", this.region.nodes[0]!, request);
  }

  private replay(split: Split, { cursor, unseen }: SplitPlace): void {
    const read = split.groups === undefined ? this.rowReader() : this.groupReader();
    const firstLine = cursor.line;
    for (const reader = new BatchReader(split.batch); !reader.isDone; read(reader))
      cursor.line = firstLine + positionIn(reader.tag);
    Object.assign(cursor, { line: firstLine + split.lines, isFirstRecord: false });
    learn(cursor.spellings, split.spellings);
    for (const name of unseen) if (!split.unseen.includes(name)) unseen.delete(name);
    this.context.counters.skipped += split.skipped;
    // Rows that are emitted again are counted again.
    const counted = split.groups === undefined ? split.rows.slice(0, -1) : split.rows;
    for (const [index, rows] of counted.entries()) this.stageOf(this.region.nodes[index]!).gauge.rows += rows;
    this.spares.push(split.batch.cells);
  }

  private rowReader(): RowReader {
    const last = this.region.nodes.at(-1)!;
    const types = columnsOf(last).map(({ type }) => type);
    this.readRow ??= compileRowReader(types, this.stageOf(last).output.inline);
    return this.readRow;
  }

  private aggregate(): PartialAggregate {
    return this.stageOf(this.region.aggregate!).operator as PartialAggregate;
  }

  private groupReader(): RowReader {
    const aggregate = this.region.aggregate!;
    this.readGroup ??= compileRowReader(partialTypes(aggregate, this.context), ({ columns }, code) =>
      this.aggregate().mergePartial(columns, code),
    );
    return this.readGroup;
  }
}

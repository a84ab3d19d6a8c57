// Has a source's next splits read by all threads, and emits their rows in the order of the files.
import { columnsOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { StoredBlock } from "../formats/bulk.js";
import type { OperatorContext } from "../operators/context.js";
import type { PartialAggregate } from "../operators/roles.js";
import type { BlockPlace, FilePlace, SplitPlace, SplitSource } from "../operators/splits.js";
import type { InputFile } from "../storage/table-files.js";
import { agreesWith, learn, type Spellings } from "../values/spellings/spellings.js";
import { type Batch, BatchReader, compileRowReader, positionIn, type RowReader } from "./batch.js";
import type { Crew, Task } from "./crew.js";
import { partialTypes } from "./partial-groups.js";
import type { ReadingRegion } from "./regions.js";
import type { Split, SplitRequest, TextPart } from "./split-reader.js";

/** Starting a thread takes about as long as reading so many splits. */
const FEWEST_SPLITS = 32;
const MOST_FILES_COUNTED = 256;
/** Several splits are queued, so that a helper has work while this thread is busy. */
const QUEUED_FOR_HELPER = 4;
const AHEAD_FOR_THREAD = 6;
/** A block is larger than a split of text. */
const BLOCKS_AHEAD_FOR_THREAD = 3;
/** After so many in a row that had to be read again, splits are left to this thread for a while. */
const MOST_MISSES = 3;
const PAUSE_SPLITS = 32;
/** Adding up pays when a group has at least so many records. */
const RECORDS_FOR_GROUP = 4;

interface Planned {
  readonly file: InputFile;
  readonly part: TextPart | StoredBlock;
  task?: Task<Split | undefined>;
}

interface PlannedText extends Planned {
  readonly part: TextPart;
  /** The place of its file in the source's queue. */
  readonly turn: number;
}

function isAt(planned: PlannedText, { file, from, layout }: SplitPlace): boolean {
  const { path, size, modified } = planned.file;
  const isSameFile = path === file.path && size === file.size && modified === file.modified;
  return isSameFile && planned.part.from === from && planned.part.layout === layout;
}

export class ReadAhead implements SplitSource {
  private readonly planned: PlannedText[] = [];
  private readonly plannedBlocks = new WeakMap<StoredBlock, Planned>();
  private readonly spares: Batch["cells"][] = [];
  private isStarted = false;
  private misses = 0;
  private addsUp: boolean;
  private readRow: RowReader | undefined;
  private readGroup: RowReader | undefined;

  constructor(
    private readonly region: ReadingRegion,
    private readonly crew: Crew,
    private readonly isBatch: boolean,
    private readonly context: OperatorContext,
    private readonly stageOf: (node: PlanNode) => Stage,
  ) {
    this.addsUp = region.aggregate !== undefined;
  }

  async emit(place: SplitPlace): Promise<Split | undefined> {
    if (!this.isOn(place, place.from)) return undefined;
    this.plan(place);
    const split = await this.first(this.planned, place, QUEUED_FOR_HELPER);
    this.planned.shift();
    return this.accept(split?.start === place.offset ? split : undefined, place);
  }

  async emitBlock(place: BlockPlace): Promise<Split | undefined> {
    // A whole block is a longer turn than this thread would take, which only a batch job cannot tell.
    if (!(this.isBatch || this.region.isAsked) || !this.isOn(place, 0)) return undefined;
    const { plannedBlocks } = this;
    const blocks = await place.blocks.peek(BLOCKS_AHEAD_FOR_THREAD * (this.crew.size + 1));
    for (const part of blocks)
      if (!plannedBlocks.has(part)) plannedBlocks.set(part, { file: place.file, part });
    const planned = blocks.map((block) => plannedBlocks.get(block)!);
    return this.accept(await this.first(planned, place, BLOCKS_AHEAD_FOR_THREAD), place);
  }

  private isOn({ file, later }: FilePlace, from: number): boolean {
    const fewest = this.crew.isStarted || this.region.isAsked ? 1 : FEWEST_SPLITS;
    this.isStarted ||=
      later.slice(-MOST_FILES_COUNTED).reduce((sum, { size }) => sum + size, file.size - from) >
      fewest * this.context.splitBytes;
    if (!this.isStarted || this.misses < MOST_MISSES) return this.isStarted;
    this.misses = (this.misses + 1) % (MOST_MISSES + PAUSE_SPLITS);
    return false;
  }

  /** Emits a split, unless this thread would have read it in another way. */
  private accept(split: Split | undefined, place: FilePlace): Split | undefined {
    const hasRoom = split?.groups === undefined || (this.aggregate().canMergePartial?.() ?? true);
    this.addsUp &&= hasRoom && (split?.groups ?? 0) * RECORDS_FOR_GROUP <= (split?.records ?? 0);
    const holds =
      split?.topics.every(place.isNoted) && agreesWith(place.cursor.spellings, split.spellings) && hasRoom;
    this.misses = holds ? 0 : this.misses + 1;
    if (!holds) return undefined;
    this.replay(split!, place);
    return split;
  }

  private plan(place: SplitPlace): void {
    const { planned } = this;
    const { splitBytes } = this.context;
    const add = (file: InputFile, from: number, layout: TextPart["layout"], turn: number): void => {
      const to = Math.min(file.size, from - (from % splitBytes) + splitBytes);
      planned.push({ file, turn, part: { from, to, layout } });
    };
    while (planned.length > 0 && !isAt(planned[0]!, place)) planned.shift();
    if (planned.length === 0) add(place.file, place.from, place.layout, place.later.length);
    while (planned.length < AHEAD_FOR_THREAD * (this.crew.size + 1)) {
      const { file, part, turn } = planned.at(-1)!;
      const nextFile = place.later[turn - 1];
      if (part.to < file.size) add(file, part.to, part.layout, turn);
      else if (nextFile) add(nextFile, 0, undefined, turn - 1);
      else return;
    }
  }

  /** While the first split is not ready, this thread reads a later one. */
  private async first(
    planned: readonly Planned[],
    { file, cursor }: FilePlace,
    mostQueued: number,
  ): Promise<Split | undefined> {
    const { crew } = this;
    const waiting = (): Planned | undefined => planned.find(({ task }) => !task);
    const knownOf = (own: Planned): Spellings => (own.file.path === file.path ? { ...cursor.spellings } : {});
    crew.start();
    for (;;) {
      crew.collect();
      for (let own = waiting(); own; own = waiting()) {
        const helper = crew.leastBusy(mostQueued);
        if (helper === undefined) break;
        this.assign(own, knownOf(own), helper);
      }
      if (planned[0]!.task?.isDone) return planned[0]!.task.result;
      if (waiting()) this.assign(waiting()!, knownOf(waiting()!), "here");
      else await crew.news();
    }
  }

  private assign(planned: Planned, spellings: Spellings, thread: number | "here"): void {
    const scan = this.region.nodes[0]!;
    const request: SplitRequest = {
      file: planned.file,
      part: planned.part,
      spellings,
      keyBits: this.context.keyFilters.ofScan(scan).map(({ set }) => set.bits),
      addsUp: this.addsUp,
      spare: this.spares.pop(),
    };
    planned.task = this.crew.ask(thread, "readSplit", scan, request);
  }

  private replay(split: Split, { cursor, unseen }: FilePlace): void {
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

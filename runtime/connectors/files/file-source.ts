import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { isBulk } from "../../../plan/formats/index.js";
import { isBatch } from "../../../plan/graph.js";
import type { ScanNode } from "../../../plan/nodes/index.js";
import { tableName } from "../../../plan/tables.js";
import { DataError, errorCode, ioFailure } from "../../errors.js";
import { newCursor } from "../../formats/format.js";
import type { OperatorContext } from "../../operators/context.js";
import type { OperatorReport, SinkWriter, Source, SourceStatus } from "../../operators/roles.js";
import { ScanFilter } from "../../operators/scan-filters.js";
import { newMark } from "../../operators/time/marks.js";
import { storageOf, storagePath } from "../../storage/storage.js";
import type { InputFile } from "../../storage/table-files.js";
import { END_OF_TIME, START_OF_TIME } from "../../values/time.js";
import { FileQueue, type Waiting } from "./file-queue.js";
import { type FileOpener, type FileProgress, type FileReading, fileOpener } from "./file-reading.js";
import { FileReplay } from "./file-replay.js";
import { FileSplits } from "./file-splits.js";
import { type FileStart, type StartFinder, startFinder } from "./file-times.js";
import { type FileLister, fileLister, listIfThere, pathFinder } from "./input-files.js";
import { irregularities, unseenColumns } from "./irregular-records.js";
import { type RowKeeper, rowKeeper } from "./kept-rows.js";
import { changed, type FileRecord, KnownFiles, newProgress } from "./known-files.js";
import { PartitionReader } from "./partition-reader.js";
import { LINE_PLACE } from "./text-input.js";

const MOST_OPEN = 64;
const FILES_AHEAD = 16;
/** A writer is often in the middle of a line for less. */
const UNFINISHED_MILLIS = 3000;
const SMALL_CHUNK_BYTES = 1 << 16;
/** Opening files pauses after this many, so that signals and checkpoints are handled in a large folder. */
const STARTS_IN_A_TURN = 256;

interface OpenFile extends FileReading {
  readonly file: InputFile;
  readonly progress: FileProgress;
  readonly chunkBytes: number;
  /** The line before which it is not closed, because opening it again would cost as much as reading so far. */
  readonly openUntil: number;
}

/** Reads a file or a folder, and follows the folder if it has a monitor interval. */
export class FileSource implements Source {
  private readonly root: string;
  private readonly table: string;
  private readonly monitorInterval: number | undefined;
  private readonly state: FileRecord & { hasEnded: boolean };
  /** Whether the source waits for more input once it has read everything. */
  private readonly mayGrow: boolean;
  private known: KnownFiles | undefined;
  private replay: FileReplay | undefined;
  /** The files whose last line is unfinished, and since when, until that has been said. */
  private readonly unfinished = new Map<FileProgress, { readonly path: string; readonly since: number }>();
  private readonly cursor = newCursor();
  private readonly splits: FileSplits | undefined;
  private readonly opener: FileOpener;
  private readonly findStart: StartFinder | undefined;
  private readonly deadLetters: SinkWriter | undefined;
  private readonly partitions: PartitionReader;
  private readonly keeper: RowKeeper;
  private readonly queue = new FileQueue();
  private readonly opened = new Map<string, OpenFile>();
  /** The files of a listing, and those of them that have been given their place in time. */
  private listed: InputFile[] = [];
  private placed: Waiting[] = [];
  private listAll!: FileLister;
  /** Whether a file was not as it had been listed. */
  private isListStale = false;
  private listedAt = 0;
  private hasRead = false;
  /** The file that is read next, because its turn is not over. */
  private staying: Waiting | undefined;
  /** Set from just before a file is opened, for messages. */
  private reading: InputFile | undefined;
  readonly prepare: NonNullable<Source["prepare"]>;
  readonly commit?: NonNullable<Source["commit"]>;
  readonly tick?: () => void;

  constructor(
    node: ScanNode,
    private readonly connector: FilesystemSpec,
    private readonly context: OperatorContext,
  ) {
    const { scanTableSource: source } = node;
    this.table = tableName(source.table);
    this.root = storagePath(connector.path, `table ${this.table}`);
    this.monitorInterval = connector.options.get("source.monitor-interval");
    this.state = context.state.record({
      files: [] as FileProgress[],
      gone: [] as string[],
      hasEnded: false as boolean,
    });
    this.mayGrow = !context.replay?.until && (this.monitorInterval !== undefined || context.once === "all");
    const filter = new ScanFilter(node, context.plan, context.keyFilters, context, context.output.passOver);
    this.partitions = new PartitionReader(source, connector, filter, context);
    this.keeper = rowKeeper(source.table, connector.format, this.state, context);
    this.findStart = startFinder(node, connector, context, this.mayGrow);
    const { stored } = this.partitions;
    const unseen = unseenColumns(connector.format, stored);
    const place = {
      columns: LINE_PLACE,
      describe: () => this.describePlace(),
      values: () => [this.reading!.name, this.cursor.line],
      hasRead: () => this.hasRead,
    };
    const { handlers, deadLetters, prepare, isNoted } = irregularities(
      source.table,
      connector.reading,
      unseen,
      place,
      this.state,
      context,
    );
    this.deadLetters = deadLetters;
    const [splits, { cursor, queue }, { splitBytes, plan }] = [context.splits(), this, context];
    this.splits =
      splits &&
      new FileSplits(splits, { queue, cursor, unseen, isNoted, splitBytes, isBatch: isBatch(plan) });
    this.opener = fileOpener(
      connector,
      { ...stored, cursor, ...handlers, keptRows: this.keeper.keptRows },
      this.splits,
      {
        mayGrow: this.mayGrow,
        isSeenAgain:
          this.mayGrow ||
          context.owner !== undefined ||
          context.isRestored ||
          context.options.given.has("execution.checkpointing.savepoint-dir"),
      },
    );
    context.origin.place = () => this.reading && this.describePlace();
    context.origin.storedPlace = () => this.reading && this.describePlace(this.reading.name);
    context.origin.text = () => this.reading && this.opened.get(this.reading.name)?.textOfLine?.(cursor.line);
    // Only a source that has dead letters takes part in commits.
    const { commit, tick } = this.deadLetters ?? {};
    Object.assign(this, { commit, tick });
    this.prepare = prepare;
  }

  async open(): Promise<void> {
    await this.deadLetters?.open?.();
    if (this.state.hasEnded) return;
    const isNew = this.state.files.length + this.state.gone.length === 0;
    this.keeper.open(isNew);
    const until = this.context.replay?.until as typeof this.state | undefined;
    this.replay = until && new FileReplay(until, await pathFinder(this.root));
    await this.openFolder(this.mayGrow || !isNew || until !== undefined);
    await this.list(true);
    this.splits?.expect(this.listed);
  }

  async findNews(): Promise<string | undefined> {
    try {
      await this.openFolder(true);
      await this.list(true);
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      // Input that has been read may be deleted.
      return error.message.endsWith("does not exist.") ? undefined : error.message;
    }
    return this.listed[0] && `${this.listed[0].path} has rows that it has not read.`;
  }

  async poll(limit: number): Promise<SourceStatus> {
    if (this.state.hasEnded) return "ended";
    try {
      const interval = this.context.once ? undefined : this.monitorInterval;
      const isListDue =
        this.isListStale || this.context.clock.now - this.listedAt >= (interval ?? Number.POSITIVE_INFINITY);
      if (isListDue && !this.staying && this.queue.size + this.listed.length === 0)
        await this.list(this.isListStale);
      if (this.listed.length > 0) await this.placeFiles();
      if (this.listed.length > 0) return "busy";
      const next = this.staying ?? this.queue.take();
      if (next) await this.readTurn(next, limit);
      if (next) return "busy";
    } catch (error) {
      const path = this.reading?.path;
      throw error instanceof DataError && path
        ? error.at(this.describePlace())
        : ioFailure(`read ${path ?? this.root}`, error);
    }
    this.noteUnfinished();
    this.state.hasEnded = this.replay?.hasEnded ?? !this.mayGrow;
    return this.state.hasEnded ? "ended" : this.context.once ? "paused" : "idle";
  }

  report(): OperatorReport {
    const last = this.state.files.at(-1);
    const quiet = last ? `no file has come after ${last.name} in ${this.root}` : `${this.root} has no files`;
    return {
      progress: this.monitorInterval === undefined ? this.progress() : undefined,
      holdsTime: this.reading
        ? `${this.reading.path} has had no later time.`
        : `${quiet}. Only a later row moves it.`,
    };
  }

  async close(): Promise<void> {
    for (const file of this.opened.values()) await this.closeFile(file);
    await this.deadLetters?.close?.();
  }

  private progress(): OperatorReport["progress"] {
    const { files } = this.state;
    const unknown = [...this.listed, ...this.queue.later].filter(({ name }) => !this.known!.get(name));
    const done = files.reduce((sum, { offset }) => sum + offset, 0);
    return { done, total: [...files, ...unknown].reduce((sum, { size }) => sum + size, 0) };
  }

  private async openFolder(mayBeEmpty: boolean): Promise<void> {
    this.listAll = await fileLister(this.table, this.root, this.connector, mayBeEmpty, (file) =>
      this.partitions.wants(file),
    );
    this.known = new KnownFiles(this.state, await pathFinder(this.root), this.mayGrow);
    for (const progress of this.state.files) delete progress.waitsAt;
  }

  private noteUnfinished(): void {
    const { clock, host, once } = this.context;
    for (const [progress, { path, since }] of this.unfinished) {
      const waits = progress.waitsAt !== undefined;
      if (waits && !once && clock.now - since < UNFINISHED_MILLIS) continue;
      if (waits) host.note(`${path}:${progress.line} has no line break at its end, so it waits for one.`);
      this.unfinished.delete(progress);
    }
  }

  private describePlace(file = this.reading!.path): string {
    return `${file}${isBulk(this.connector.format) ? ", row " : ":"}${this.cursor.line}`;
  }

  /** Tells the steps that make watermarks whose rows come next, and how far the other files hold them back. */
  private follow(marks: Waiting["marks"], floor: number): void {
    if (!this.findStart) return;
    for (const [index, maker] of this.context.origin.makers.entries()) maker.follow(marks?.[index], floor);
  }

  /** Finds where some more of the listed files start. When all are known, they are queued. */
  private async placeFiles(): Promise<void> {
    const { listed, placed, findStart } = this;
    const { makers } = this.context.origin;
    const end = findStart ? Math.min(listed.length, placed.length + STARTS_IN_A_TURN) : listed.length;
    for (const file of listed.slice(placed.length, end)) {
      const known = this.known!.get(file.name);
      const waiting: Waiting = { file, rank: placed.length, time: START_OF_TIME, marks: undefined };
      if (known?.marks?.length === makers.length) {
        Object.assign(waiting, {
          marks: known.marks,
          time: Math.min(...known.marks.map(({ highest }) => highest)),
        });
      } else if (findStart && listed.length > 1) {
        const { time, isConfirmed } = await this.startOf(file, known);
        Object.assign(waiting, { time, marks: isConfirmed ? makers.map(() => newMark(time)) : undefined });
      }
      placed.push(waiting);
    }
    if (placed.length < listed.length) return;
    this.queue.fill(placed);
    [this.listed, this.placed] = [[], []];
  }

  private async startOf(file: InputFile, known: FileProgress | undefined): Promise<FileStart> {
    try {
      return await this.findStart!(file, known ?? newProgress(file));
    } catch (error) {
      // The missing file is reported when it is next read.
      if (errorCode(error) === "ENOENT") return { time: START_OF_TIME, isConfirmed: true };
      throw error;
    }
  }

  private async readTurn(waiting: Waiting, limit: number): Promise<void> {
    const { queue, context } = this;
    const { marks } = waiting;
    if (!this.opened.has(waiting.file.name))
      storageOf(waiting.file.path).prefetch?.(queue.later.slice(-FILES_AHEAD).reverse());
    const open = await this.enter(waiting);
    if (!open) {
      [this.isListStale, this.staying] = [true, undefined];
      return;
    }
    const { progress } = open;
    const isAlone = queue.size === 0 && waiting.time === START_OF_TIME;
    this.follow(marks, marks || isAlone ? queue.floor : Math.min(queue.floor, waiting.time));
    if (marks) progress.marks = marks;
    const isStepped = this.replay?.isStepped(progress.name);
    const count = await open.read(isStepped ? 1 : limit);
    context.counters.read += count;
    this.hasRead ||= count > 0;
    if (marks) waiting.time = Math.min(...marks.map(({ highest }) => highest));
    const isDone = open.isSpent() || (isStepped && this.replay!.hasCaughtUp(progress));
    const isOverLimit = this.opened.size > MOST_OPEN;
    const stays = waiting.time <= queue.floor || (isOverLimit && progress.line < open.openUntil);
    this.staying = !isDone && stays ? waiting : undefined;
    if (isDone) queue.finish(waiting);
    if (isDone) await this.finish(open);
    else if (!stays) queue.putBack(waiting);
    if (!isDone && !stays && isOverLimit) await this.closeFile(open);
    this.follow(undefined, Math.min(queue.floor, this.staying && !isAlone ? waiting.time : END_OF_TIME));
  }

  private async finish(open: OpenFile): Promise<void> {
    const { file, progress } = open;
    this.context.origin.nameLeaps(progress.marks?.[0]?.leaps ?? []);
    delete progress.marks;
    await this.closeFile(open);
    this.reading = undefined;
    if (progress.waitsAt !== undefined)
      this.unfinished.set(progress, { path: file.path, since: this.context.clock.now });
    // A file that has been read may be deleted. Where it may grow, the next listing looks at it.
    for (const now of this.mayGrow || this.replay ? [] : await listIfThere(file.path)) {
      if (now.size !== file.size) throw changed(now, file);
      await this.known!.check(now, progress);
    }
  }

  private async closeFile(open: OpenFile): Promise<void> {
    this.opened.delete(open.file.name);
    await open.close();
  }

  /** Makes a file the one that is being read, and opens it if need be. Undefined if it has been rotated since it was listed. */
  private async enter({ file: listed }: Waiting): Promise<OpenFile | undefined> {
    const { splitBytes } = this.context;
    // Files that overlap are read a little at a time, so that none runs far ahead of the others.
    const chunkBytes = this.queue.overlaps ? Math.min(splitBytes, SMALL_CHUNK_BYTES) : splitBytes;
    const held = this.opened.get(listed.name);
    const isKept = held && (held.chunkBytes === chunkBytes || held.isCostlyToOpen);
    if (held && !isKept) await this.closeFile(held);
    this.reading = undefined;
    // It may have been finished, or replaced, since it was listed. An object is fetched by its tag, which shows that.
    const now = isKept ? held.file : listed.tag ? listed : (await listIfThere(listed.path))[0];
    if (this.mayGrow && now?.id !== listed.id) return undefined;
    if (!now) throw new DataError(`${listed.path} is gone, and has not been read.`, "Put it back.");
    const file = this.replay ? listed : { ...now, name: listed.name, partition: listed.partition };
    const progress = this.known!.get(file.name) ?? this.known!.add(newProgress(file));
    await this.known!.check(file, progress);
    this.reading = file;
    this.partitions.enter(file);
    if (isKept) return held;
    const reading = await this.opener(file, progress, chunkBytes);
    const open = {
      ...reading,
      file,
      progress,
      chunkBytes,
      openUntil: reading.isCostlyToOpen ? 2 * progress.line : 0,
    };
    this.opened.set(file.name, open);
    return open;
  }

  private async list(isThorough: boolean): Promise<void> {
    [this.listedAt, this.isListStale] = [this.context.clock.now, false];
    const all = await this.listAll(isThorough);
    const files =
      (await this.replay?.filesOf(all!, this.table))?.map((file) => this.replay!.cut(file)) ?? all;
    this.listed = files ? await this.known!.unreadOf(files, (file) => this.partitions.wants(file)) : [];
    if (this.listed.length > 0) this.follow(undefined, START_OF_TIME);
  }
}

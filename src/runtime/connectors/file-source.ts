import type { FilesystemSpec } from "../../plan/connectors/filesystem.js";
import { isBulk } from "../../plan/formats.js";
import type { ScanNode } from "../../plan/nodes/index.js";
import { type InputFile, isGlob } from "../../plan/table-files.js";
import { tableName } from "../../plan/tables.js";
import { attemptIo, DataError, errorCode, ioFailure } from "../errors.js";
import { localPath } from "../files.js";
import { newCursor } from "../formats/format.js";
import type { Operator, OperatorContext, OperatorReport, SourceStatus } from "../operators/operator.js";
import { type FileOpener, type FileProgress, type FileReading, fileOpener } from "./file-reading.js";
import { checkUnchanged, contentHash, fileLister, listFiles } from "./input-files.js";
import { irregularities, unseenColumns } from "./irregular-records.js";
import { type RowKeeper, rowKeeper } from "./kept-rows.js";
import { PartitionReader } from "./partition-reader.js";
import type { SinkWriter } from "./sink-writer.js";
import { LINE_PLACE } from "./text-input.js";

interface OpenFile extends FileReading {
  readonly file: InputFile;
  readonly progress: FileProgress;
}

/** Reads a file or a folder, and follows the folder if it has a monitor interval. */
export class FileSource implements Operator {
  private readonly root: string;
  private readonly table: string;
  private readonly monitorInterval: number | undefined;
  private readonly state: { files: FileProgress[]; hasEnded: boolean };
  private readonly known = new Map<string, FileProgress>();
  private readonly cursor = newCursor();
  private readonly opener: FileOpener;
  private readonly deadLetters: SinkWriter | undefined;
  private readonly partitions: PartitionReader;
  private readonly keeper: RowKeeper;
  private listAll!: () => InputFile[];
  private hasRead = false;
  /** The files still to read, the next one last. */
  private queue: InputFile[] = [];
  private listedAt = 0;
  private current: OpenFile | undefined;
  /** Set from just before a file is opened, for messages. */
  private reading: InputFile | undefined;
  readonly prepare: NonNullable<Operator["prepare"]>;
  readonly commit?: NonNullable<Operator["commit"]>;
  readonly tick?: () => void;

  constructor(
    { scanTableSource: source }: ScanNode,
    private readonly connector: FilesystemSpec,
    private readonly context: OperatorContext,
  ) {
    this.table = tableName(source.table);
    this.root = localPath(connector.path, `table ${this.table}`);
    this.monitorInterval = connector.options.get("source.monitor-interval");
    this.state = context.state.record({ files: [] as FileProgress[], hasEnded: false as boolean });
    this.partitions = new PartitionReader(source, connector, context);
    this.keeper = rowKeeper(source.table, connector.format, this.state, context);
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
    const [splits, { cursor }] = [context.splits(), this];
    this.opener = fileOpener(
      connector,
      { ...stored, cursor, ...handlers, keptRows: this.keeper.keptRows },
      {
        bytes: context.splitBytes,
        emit: splits && ((split) => splits.emit({ ...split, later: this.queue, cursor, isNoted, unseen })),
      },
    );
    // Only a source that has dead letters takes part in commits.
    const { commit, tick } = this.deadLetters ?? {};
    Object.assign(this, { commit, tick });
    this.prepare = prepare;
  }

  async open(): Promise<void> {
    await this.deadLetters?.open?.();
    if (this.state.hasEnded) return;
    this.keeper.open(this.state.files.length === 0);
    this.listAll = await fileLister(this.root, this.connector);
    for (const progress of this.state.files) this.known.set(progress.name, progress);
    this.list();
    const listed = new Set(this.queue.map((file) => file.name));
    const lost = this.state.files.find(({ name, offset, size }) => offset < size && !listed.has(name));
    if (lost) {
      throw new DataError(
        `${lost.name} is gone from ${this.root}, but was read only to line ${lost.line}.`,
        "Put it back.",
      );
    }
  }

  async poll(limit: number): Promise<SourceStatus> {
    if (this.state.hasEnded) return "ended";
    try {
      this.current ??= await this.openNext();
      const count = (await this.current?.read(limit)) ?? 0;
      this.context.counters.read += count;
      this.hasRead ||= count > 0;
    } catch (error) {
      const path = this.reading?.path;
      throw error instanceof DataError && path
        ? error.at(this.describePlace())
        : ioFailure(`read ${path ?? this.root}`, error);
    }
    const { current } = this;
    if (!current) {
      this.state.hasEnded = this.monitorInterval === undefined;
      return this.state.hasEnded ? "ended" : "idle";
    }
    if (current.progress.offset >= current.file.size) {
      await this.closeFile();
      for (const file of this.listQuietly(current.file.path)) checkUnchanged(file, current.progress);
    }
    return "busy";
  }

  report(): OperatorReport {
    const { files } = this.state;
    const isBounded = this.monitorInterval === undefined;
    const unknown = this.queue.filter(({ name }) => !this.known.has(name));
    const done = files.reduce((sum, { offset }) => sum + offset, 0);
    const total = [...files, ...unknown].reduce((sum, { size }) => sum + size, 0);
    const quiet =
      files.length > 0
        ? `no file has come after ${files.at(-1)!.name} in ${this.root}`
        : `${this.root} has no files`;
    return {
      progress: isBounded ? { done, total } : undefined,
      holdsTime: this.reading
        ? `${this.reading.path} has had no later time.`
        : `${quiet}. Only a later row moves it.`,
    };
  }

  async close(): Promise<void> {
    await this.closeFile();
    await this.deadLetters?.close?.();
  }

  private async closeFile(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    this.reading = undefined;
    await current?.close();
  }

  private describePlace(): string {
    return `${this.reading!.path}${isBulk(this.connector.format) ? ", row " : ":"}${this.cursor.line}`;
  }

  private async openNext(): Promise<OpenFile | undefined> {
    const isListDue =
      this.context.clock.now - this.listedAt >= (this.monitorInterval ?? Number.POSITIVE_INFINITY);
    if (this.queue.length === 0 && isListDue) this.list();
    const listed = this.queue.pop();
    if (!listed) return undefined;
    // It may have been finished, or replaced, since it was listed.
    const file = { ...attemptIo(`read ${listed.path}`, () => listFiles(listed.path)[0]!), name: listed.name };
    const progress = this.known.get(file.name) ?? this.begin(file);
    checkUnchanged(file, progress);
    this.reading = file;
    const { line, isFirstRecord, spellings = {} } = progress;
    Object.assign(this.cursor, { line, isFirstRecord, spellings });
    this.partitions.enter(file);
    return { file, progress, ...(await this.opener(file, progress)) };
  }

  private begin(file: InputFile): FileProgress {
    const { name, size, modified } = file;
    const isSeenAgain = this.context.owner !== undefined || this.monitorInterval !== undefined;
    const hash = isSeenAgain ? contentHash(file) : null;
    const progress = { name, size, modified, hash, offset: 0, line: 1, isFirstRecord: true };
    this.known.set(name, progress);
    this.state.files.push(progress);
    return progress;
  }

  private list(): void {
    this.listedAt = this.context.clock.now;
    const started: InputFile[] = [];
    const fresh: InputFile[] = [];
    for (const file of this.listRoot()) {
      const progress = this.known.get(file.name);
      if (progress) checkUnchanged(file, progress);
      if (progress && progress.offset < progress.size) started.push(file);
      // An empty file has no rows, and may be about to get some.
      if (!progress && file.size > 0 && this.partitions.wants(file)) fresh.push(file);
    }
    this.queue = [...started, ...fresh].reverse();
  }

  private listRoot(): InputFile[] {
    try {
      const files = this.listAll();
      const isPicking = isGlob(this.root) || this.connector.options.given.has("source.path.regex-pattern");
      if (files.length > 0 || !isPicking || this.monitorInterval !== undefined || this.known.size > 0)
        return files;
      throw new DataError(
        `table ${this.table} reads ${this.root}, where no file matches.`,
        `A relative path starts from the working directory, ${process.cwd()}.`,
      );
    } catch (error) {
      if (errorCode(error) !== "ENOENT") throw ioFailure(`read ${this.root}`, error);
      throw new DataError(
        `table ${this.table} reads ${this.root}, which does not exist.`,
        `A relative path starts from the working directory, ${process.cwd()}.`,
      );
    }
  }

  /** A file that has been read may be deleted. */
  private listQuietly(path: string): InputFile[] {
    try {
      return listFiles(path);
    } catch (error) {
      if (errorCode(error) === "ENOENT") return [];
      throw ioFailure(`read ${path}`, error);
    }
  }
}

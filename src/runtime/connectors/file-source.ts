import { openSync } from "node:fs";
import type { FilesystemSpec } from "../../plan/connectors.js";
import type { ScanNode } from "../../plan/nodes/index.js";
import { scannedColumns } from "../../plan/nodes/table-nodes.js";
import { tableName } from "../../plan/tables.js";
import { attemptIo, DataError, errorCode, ioFailure } from "../errors.js";
import { localPath } from "../files.js";
import type { Cursor, ReaderContext } from "../formats/format.js";
import { type FileLayout, formatReader, RecordReader } from "../formats/record-reader.js";
import type { Operator, OperatorContext, SourceStatus } from "../operators/operator.js";
import { ChunkReader, type Chunks } from "./chunk-reader.js";
import { readTop } from "./file-top.js";
import { checkUnchanged, contentHash, type FileVersion, type InputFile, listFiles } from "./input-files.js";
import { deadLetterWriter, irregularityHandlers } from "./irregular-records.js";
import { PartitionReader } from "./partition-reader.js";
import type { SinkWriter } from "./sink-writer.js";
import { wrappingOf } from "./wrapping.js";

type FileProgress = FileVersion & {
  name: string;
  /** It reaches `size` when the file is done. For one that is decoded it is 0 until then. */
  offset: number;
  textOffset?: number;
  layout?: FileLayout;
  line: number;
  isFirstRecord: boolean;
};

interface OpenFile {
  readonly file: InputFile;
  readonly progress: FileProgress;
  readonly chunks: Chunks;
  /** Made once the top of the file has been seen. */
  reader?: RecordReader;
  /** The last read stopped for want of bytes. */
  isStarved: boolean;
}

/** Reads a file or a folder, and follows the folder if it has a monitor interval. */
export class FileSource implements Operator {
  private readonly root: string;
  private readonly table: string;
  private readonly monitorInterval: number | undefined;
  private readonly state: { files: FileProgress[]; hasEnded: boolean };
  private readonly known = new Map<string, FileProgress>();
  private readonly cursor: Cursor = { line: 1, budget: 0, isFirstRecord: true };
  private readonly readerContext: ReaderContext;
  /** For the files that are laid out as the table declares. */
  private readonly usualReader: RecordReader;
  private readonly header: readonly string[] | undefined;
  private readonly deadLetters: SinkWriter | undefined;
  private readonly partitions: PartitionReader | undefined;
  /** The files still to read, the next one last. */
  private queue: InputFile[] = [];
  private listedAt = 0;
  private current: OpenFile | undefined;
  /** Set from just before a file is opened, for messages. */
  private reading: InputFile | undefined;
  readonly prepare?: NonNullable<Operator["prepare"]>;
  readonly commit?: () => void;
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
    const isPartitioned = source.table.partitionKeys.length > 0;
    this.partitions = isPartitioned
      ? new PartitionReader(source, connector.options.get("partition.default-name"), context)
      : undefined;
    this.deadLetters = deadLetterWriter(source.table, connector, this.state, context);
    const position = (): { file: InputFile; line: number } => ({
      file: this.reading!,
      line: this.cursor.line,
    });
    this.header = source.table.header;
    this.readerContext = {
      ...(this.partitions?.stored ?? {
        columns: source.table.columns,
        projection: scannedColumns(source),
        emit: context.output.byColumns(),
      }),
      cursor: this.cursor,
      ...irregularityHandlers(source.table, connector, this.deadLetters, position, context),
    };
    this.usualReader = this.readerFor({});
    // Only a source that has dead letters takes part in commits.
    const { prepare, commit, tick } = this.deadLetters ?? {};
    Object.assign(this, { prepare, commit, tick });
  }

  open(): void {
    this.deadLetters?.open?.();
    if (this.state.hasEnded) return;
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
      if (this.current) await this.readChunk(this.current, limit);
    } catch (error) {
      const path = this.reading?.path;
      throw error instanceof DataError && path
        ? error.at(`${path}:${this.cursor.line}`)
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

  async close(): Promise<void> {
    await this.closeFile();
    await this.deadLetters?.close?.();
  }

  private async closeFile(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    this.reading = undefined;
    await current?.chunks.close();
  }

  private readerFor(layout: FileLayout): RecordReader {
    const { connector, header, readerContext } = this;
    return new RecordReader(formatReader(connector.format, header, readerContext, layout), readerContext);
  }

  /** It at least doubles the unread bytes, so that a long record is not parsed many times over. */
  private refill(chunks: Chunks): Promise<void> {
    const limit = this.connector.options.get("source.max-record-size");
    const unread = chunks.end - chunks.start;
    if (unread <= limit) return chunks.refill(Math.min(2 * unread, limit + 1));
    const size = limit % 2 ** 20 === 0 ? `${limit / 2 ** 20} MB` : `${limit} bytes`;
    throw new DataError(
      `a record is longer than the limit of ${size}.`,
      "Look for a quote that is never closed, or raise maxRecordSize.",
    );
  }

  private async readChunk(current: OpenFile, limit: number): Promise<void> {
    const { chunks, progress, file } = current;
    const { cursor } = this;
    if (current.isStarved) await this.refill(chunks);
    if (chunks.offset === 0 && !current.reader) {
      const layout = readTop(chunks, this.connector, this.header, this.readerContext);
      if (Object.keys(layout).length > 0) progress.layout = layout;
    }
    current.reader ??= progress.layout ? this.readerFor(progress.layout) : this.usualReader;
    cursor.budget = limit;
    chunks.start = current.reader.read(chunks.bytes, chunks.start, chunks.end, chunks.isEndOfFile);
    current.isStarved = cursor.budget > 0 || chunks.start === chunks.end;
    this.context.counters.read += limit - cursor.budget;
    Object.assign(progress, { line: cursor.line, isFirstRecord: cursor.isFirstRecord });
    if (chunks.isEndOfFile && chunks.start === chunks.end) progress.offset = file.size;
    else progress[chunks instanceof ChunkReader ? "offset" : "textOffset"] = chunks.offset;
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
    this.partitions?.enter(file);
    this.reading = file;
    Object.assign(this.cursor, { line: progress.line, isFirstRecord: progress.isFirstRecord });
    const wrapping = wrappingOf(file.path, this.connector, this.readerContext);
    const chunks = wrapping
      ? new (await import("./decoded-reader.js")).DecodedReader(file.path, wrapping, progress.textOffset ?? 0)
      : new ChunkReader(openSync(file.path, "r"), file.size, progress.offset);
    return { file, progress, chunks, isStarved: true };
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
      if (!progress && file.size > 0 && (this.partitions?.wants(file) ?? true)) fresh.push(file);
    }
    this.queue = [...started, ...fresh].reverse();
  }

  private listRoot(): InputFile[] {
    try {
      return listFiles(this.root);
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

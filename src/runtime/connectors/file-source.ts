import { openSync } from "node:fs";
import type { FilesystemSpec } from "../../plan/connectors.js";
import type { ScanNode } from "../../plan/nodes/index.js";
import { scannedColumns } from "../../plan/nodes/table-nodes.js";
import { tableName } from "../../plan/tables.js";
import { attemptIo, DataError, errorCode, ioFailure } from "../errors.js";
import { localPath } from "../files.js";
import type { Cursor, ReaderContext } from "../formats/format.js";
import { formatReader, RecordReader } from "../formats/record-reader.js";
import type { Operator, OperatorContext, SourceStatus } from "../operators/operator.js";
import { ChunkReader } from "./chunk-reader.js";
import {
  checkUnchanged,
  contentHash,
  type FileVersion,
  type InputFile,
  listFiles,
  preambleLength,
} from "./input-files.js";
import { PartitionReader } from "./partition-reader.js";

type FileProgress = FileVersion & { name: string; offset: number; line: number; isFirstRecord: boolean };

interface OpenFile {
  readonly file: InputFile;
  readonly progress: FileProgress;
  readonly chunks: ChunkReader;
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
  private readonly reader: RecordReader;
  private readonly partitions: PartitionReader | undefined;
  private readonly noted = new Set<string>();
  /** The files still to read, the next one last. */
  private queue: InputFile[] = [];
  private listedAt = 0;
  private current: OpenFile | undefined;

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
    const readerContext: ReaderContext = {
      ...(this.partitions?.stored ?? {
        columns: source.table.columns,
        projection: scannedColumns(source),
        emit: context.output.byColumns(),
      }),
      cursor: this.cursor,
      note: (topic, message) => this.note(topic, message),
      skip: () => context.counters.skipped++,
    };
    this.reader = new RecordReader(
      formatReader(connector.format, source.table.header, readerContext),
      readerContext,
    );
  }

  open(): void {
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
    this.current ??= this.openNext();
    const { current } = this;
    if (!current) {
      this.state.hasEnded = this.monitorInterval === undefined;
      return this.state.hasEnded ? "ended" : "idle";
    }
    try {
      await this.readChunk(current, limit);
    } catch (error) {
      throw error instanceof DataError
        ? error.at(this.place())
        : ioFailure(`read ${current.file.path}`, error);
    }
    if (current.progress.offset >= current.file.size) {
      await this.close();
      for (const file of this.listQuietly(current.file.path)) checkUnchanged(file, current.progress);
    }
    return "busy";
  }

  async close(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.chunks.close();
  }

  private async readChunk(current: OpenFile, limit: number): Promise<void> {
    const { chunks, progress } = current;
    const { cursor } = this;
    if (current.isStarved) await chunks.refill();
    if (chunks.offset === 0 && this.connector.format.name !== "raw")
      chunks.start += preambleLength(chunks.bytes.subarray(chunks.start, chunks.end));
    cursor.budget = limit;
    chunks.start = this.reader.read(chunks.bytes, chunks.start, chunks.end, chunks.isEndOfFile);
    current.isStarved = cursor.budget > 0 || chunks.start === chunks.end;
    this.context.counters.read += limit - cursor.budget;
    Object.assign(progress, {
      offset: chunks.offset,
      line: cursor.line,
      isFirstRecord: cursor.isFirstRecord,
    });
  }

  private openNext(): OpenFile | undefined {
    const isListDue =
      this.context.clock.now - this.listedAt >= (this.monitorInterval ?? Number.POSITIVE_INFINITY);
    if (this.queue.length === 0 && isListDue) this.list();
    const listed = this.queue.pop();
    if (!listed) return undefined;
    return attemptIo(`read ${listed.path}`, () => {
      // It may have been finished, or replaced, since it was listed.
      const file = { ...listFiles(listed.path)[0]!, name: listed.name };
      const progress = this.known.get(file.name) ?? this.begin(file);
      checkUnchanged(file, progress);
      this.partitions?.enter(file);
      Object.assign(this.cursor, { line: progress.line, isFirstRecord: progress.isFirstRecord });
      const chunks = new ChunkReader(openSync(file.path, "r"), file.size, progress.offset);
      return { file, progress, chunks, isStarved: true };
    });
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

  private place(): string {
    return `${this.current!.file.path}:${this.cursor.line}`;
  }

  private note(topic: string, message: string): void {
    if (this.noted.has(topic)) return;
    this.noted.add(topic);
    this.context.host.note(`${this.place()}: ${message}`);
  }
}

// Reads one split of a file on any thread, without knowing what came before it.

import type { FilesystemSpec } from "../../plan/connectors/filesystem.js";
import { sourceConnectorOf } from "../../plan/connectors/index.js";
import type { ScanNode } from "../../plan/nodes/index.js";
import { nodeOptions } from "../../plan/options/registry.js";
import { inJobZone } from "../../plan/zones.js";
import { js } from "../codegen/js.js";
import type { TextWindow } from "../connectors/files/chunk-reader.js";
import { unseenColumns } from "../connectors/files/irregular-records.js";
import { PartitionReader } from "../connectors/files/partition-reader.js";
import { TextInput } from "../connectors/files/text-input.js";
import { START_BYTES, wrappingOf } from "../connectors/files/wrapping.js";
import type { Dataflow } from "../dataflow/dataflow.js";
import { type BulkReader, bulkContext, type StoredBlock } from "../formats/bulk.js";
import type { FileLayout } from "../formats/codec.js";
import { NEWLINE, newCursor, READ_PADDING, type ReaderContext } from "../formats/format.js";
import { codecOf } from "../formats/index.js";
import { type KeyBits, KeyFilters, type KeySet } from "../operators/batch/key-filters.js";
import type { OperatorContext } from "../operators/context.js";
import { PUSHED_SOURCE, type Source } from "../operators/roles.js";
import { ScanFilter } from "../operators/scan-filters.js";
import { readIfUnchanged } from "../storage/local-files.js";
import type { InputFile } from "../storage/table-files.js";
import type { Spellings } from "../values/spellings/spellings.js";
import { type Batch, BatchWriter, tagCode, writeRow } from "./batch.js";
import { PartialGroups } from "./partial-groups.js";
import { regionFlow, takeRowCounts, type Workplace } from "./region-flow.js";
import type { ReadingRegion } from "./regions.js";

/** How far back the start of a split's first record is looked for. */
const LOOK_BACK = 1 << 12;

/** The records that end between `from` and `to`. */
export interface TextPart {
  readonly from: number;
  readonly to: number;
  readonly layout: FileLayout | undefined;
}

export interface SplitRequest {
  readonly file: InputFile;
  readonly part: TextPart | StoredBlock;
  /** What the joins above the scan hold. */
  readonly keyBits: readonly (KeyBits | undefined)[];
  readonly spellings: Spellings;
  readonly addsUp: boolean;
  readonly spare: Batch["cells"] | undefined;
}

/** It holds only if the record before it did end at `start`, which a line break inside quotes can belie. */
export interface Split {
  readonly start: number;
  /** The bytes of the record that it ends in the middle of. */
  readonly rest: Uint8Array;
  readonly lines: number;
  readonly records: number;
  readonly skipped: number;
  /** What the reader would have noted. */
  readonly topics: readonly string[];
  readonly spellings: Spellings;
  /** The columns that no record on this thread has had. */
  readonly unseen: readonly string[];
  /** The rows that left each node. */
  readonly rows: readonly number[];
  /** Rows with their lines for positions, or else partial groups. */
  readonly batch: Batch;
  readonly groups: number | undefined;
}

type Extent = Pick<Split, "start" | "rest" | "records">;

export class SplitReader {
  private readonly flow: Dataflow;
  private readonly connector: FilesystemSpec;
  private readonly writer = new BatchWriter();
  private readonly cursor = newCursor();
  private readonly met = { topics: new Set<string>(), skipped: 0 };
  private bytes = Buffer.alloc(0);
  private groups: PartialGroups | undefined;
  private source!: { context: ReaderContext; keySets: readonly KeySet[]; enter(file: InputFile): void };
  private input: TextInput | undefined;
  private blocks: BulkReader | undefined;

  constructor({ nodes: [scan, ...steps], aggregate }: ReadingRegion, workplace: Workplace) {
    const { scanTableSource } = scan as ScanNode;
    this.connector = inJobZone(
      sourceConnectorOf(scanTableSource.table) as FilesystemSpec,
      nodeOptions(workplace.job.options, scan!.configuration),
    );
    const feed = (context: OperatorContext): Source => {
      const { plan } = workplace.job;
      const filter = new ScanFilter(scan!, plan, new KeyFilters(plan), context, context.output.passOver);
      const partitions = new PartitionReader(scanTableSource, this.connector, filter, context);
      const reading = {
        ...partitions.stored,
        ...this.handlers(),
        cursor: this.cursor,
        isStrict: context.options.get("millrace.strict"),
        unseen: unseenColumns(this.connector.format, partitions.stored),
      };
      this.source = { keySets: filter.keySets, context: reading, enter: (file) => partitions.enter(file) };
      return PUSHED_SOURCE;
    };
    this.flow = regionFlow(workplace, [scan!], steps, feed, (context) => {
      this.groups = aggregate && new PartialGroups(aggregate, this.writer, context);
      return {
        consume: ({ kind, columns }, code) => {
          const tag = tagCode(js`${code.constant(this.cursor)}.line`, 0, kind);
          const write = (): void => writeRow(code.constant(this.writer), tag, columns, code);
          if (this.groups) this.groups.addOr(columns, code, write);
          else write();
        },
      };
    });
  }

  /** Undefined if anything is out of the ordinary. The job's own thread then reads it, and says what is wrong. */
  read(request: SplitRequest): Split | undefined {
    try {
      return this.attempt(request);
    } catch {
      this.groups?.flush();
      this.writer.take();
      takeRowCounts(this.flow);
      return undefined;
    }
  }

  private attempt({ file, part, keyBits, spellings, addsUp, spare }: SplitRequest): Split | undefined {
    const { context, keySets, enter } = this.source;
    Object.assign(this.cursor, { line: 0, spellings });
    Object.assign(this.met, { topics: new Set(), skipped: 0 });
    for (const [index, set] of keySets.entries()) set.bits = keyBits[index];
    if (this.groups) this.groups.isOn = addsUp;
    enter(file);
    const read = "rows" in part ? this.readBlock(part) : this.readText(file, part);
    const groups = read && addsUp ? this.groups?.flush() : undefined;
    return (
      read && {
        ...read,
        lines: this.cursor.line,
        skipped: this.met.skipped,
        topics: [...this.met.topics],
        spellings,
        unseen: [...context.unseen],
        rows: takeRowCounts(this.flow),
        batch: this.writer.take(spare),
        groups,
      }
    );
  }

  private readBlock(stored: StoredBlock): Extent {
    const { format } = this.connector;
    this.blocks ??= codecOf(format).blocks!.reader(format, bulkContext(this.source.context));
    const block = this.blocks.open(stored);
    block.emit(block.size);
    return { start: 0, rest: new Uint8Array(), records: block.size };
  }

  private readText(file: InputFile, { from, to, layout }: TextPart): Extent | undefined {
    const { context } = this.source;
    this.input ??= new TextInput(this.connector, context);
    const { input } = this;
    this.cursor.isFirstRecord = from === 0;
    const base = Math.max(0, from - LOOK_BACK);
    const text = this.load(file, base, to);
    if (!text) return undefined;
    text.start = text.bytes.subarray(0, from - base).lastIndexOf(NEWLINE) + 1;
    const start = base + text.start;
    const isUnusual =
      from === 0
        ? wrappingOf(
            file.path,
            text.bytes.subarray(0, Math.min(text.end, START_BYTES)),
            this.connector,
            context,
          ) || input.readTop(text)
        : text.start === 0;
    if (isUnusual) return undefined;
    const records = input.read(input.readerFor(layout), text, 2 * text.end);
    if (this.cursor.isFirstRecord) return undefined;
    return { start, rest: new Uint8Array(text.bytes.subarray(text.start, text.end)), records };
  }

  private load({ path, size, modified }: InputFile, from: number, to: number): TextWindow | undefined {
    const length = to - from;
    if (this.bytes.length < length + READ_PADDING)
      this.bytes = Buffer.alloc(length + LOOK_BACK + READ_PADDING);
    const isAsListed = readIfUnchanged(path, { size, modified }, this.bytes.subarray(0, length), from);
    return isAsListed ? { bytes: this.bytes, start: 0, end: length, isEndOfFile: to === size } : undefined;
  }

  private handlers(): Pick<ReaderContext, "note" | "forgive" | "skip" | "reject"> {
    const note = (topic: string): void => void this.met.topics.add(topic);
    return {
      note,
      forgive: note,
      skip: () => this.met.skipped++,
      reject(error) {
        throw error;
      },
    };
  }
}

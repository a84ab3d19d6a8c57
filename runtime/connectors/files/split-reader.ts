// Reads one split of a file on any thread.

import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import type { ScanNode } from "../../../plan/nodes/index.js";
import { asBuffer } from "../../formats/binary/bytes.js";
import { type BulkReader, bulkContext, type StoredBlock } from "../../formats/bulk.js";
import type { FileLayout } from "../../formats/codec.js";
import { NEWLINE, READ_PADDING, type ReaderContext } from "../../formats/format.js";
import { codecOf } from "../../formats/index.js";
import { KeyFilters, type KeySet } from "../../operators/batch/key-filters.js";
import type { OperatorContext } from "../../operators/context.js";
import { ScanFilter } from "../../operators/scan-filters.js";
import type { Extent, SplitReader, SplitReading } from "../../operators/splits.js";
import { readIfUnchanged } from "../../storage/local-files.js";
import type { InputFile } from "../../storage/table-files.js";
import { LOOK_BACK, type TextWindow } from "./chunk-reader.js";
import type { DecodedChunk } from "./decoded-reader.js";
import { unseenColumns } from "./irregular-records.js";
import { PartitionReader } from "./partition-reader.js";
import { TextInput } from "./text-input.js";
import { START_BYTES, wrappingOf } from "./wrapping.js";

/** The records that end between `from` and `to`. */
export interface TextSplit {
  readonly file: InputFile;
  readonly from: number;
  readonly to: number;
  readonly layout: FileLayout | undefined;
  /** The text, if the file does not have it as it is. */
  readonly decoded?: DecodedChunk;
}

export type FileSplit = TextSplit | { readonly file: InputFile; readonly block: StoredBlock };

export class FileSplitReader implements SplitReader<FileSplit> {
  readonly unseen: Set<string>;
  readonly keySets: readonly KeySet[];
  private readonly partitions: PartitionReader;
  private readonly context: ReaderContext;
  private bytes = Buffer.alloc(0);
  private input: TextInput | undefined;
  private blocks: BulkReader | undefined;

  constructor(
    scan: ScanNode,
    private readonly connector: FilesystemSpec,
    reading: SplitReading,
    context: OperatorContext,
  ) {
    const { plan, output } = context;
    const filter = new ScanFilter(scan, plan, new KeyFilters(plan), context, output.passOver);
    this.partitions = new PartitionReader(scan.scanTableSource, connector, filter, context);
    this.keySets = filter.keySets;
    this.unseen = unseenColumns(connector.format, this.partitions.stored);
    this.context = { ...this.partitions.stored, ...reading, unseen: this.unseen };
  }

  read(split: FileSplit): Extent | undefined {
    this.partitions.enter(split.file);
    return "block" in split ? this.readBlock(split.block) : this.readText(split);
  }

  private readBlock(stored: StoredBlock): Extent {
    const { format } = this.connector;
    this.blocks ??= codecOf(format).blocks!.reader(format, bulkContext(this.context));
    const block = this.blocks.open(stored);
    block.emit(block.size);
    return { records: block.size };
  }

  private readText({ file, from, to, layout, decoded }: TextSplit): Extent | undefined {
    const { context } = this;
    this.input ??= new TextInput(this.connector, context);
    const { input } = this;
    context.cursor.isFirstRecord = from === 0;
    const base = Math.max(0, from - LOOK_BACK);
    const text = decoded
      ? { bytes: asBuffer(decoded.bytes), start: 0, end: to - base, isEndOfFile: decoded.isLast }
      : this.load(file, base, to);
    if (!text) return undefined;
    text.start = text.bytes.subarray(0, from - base).lastIndexOf(NEWLINE) + 1;
    const start = base + text.start;
    const top = text.bytes.subarray(0, Math.min(text.end, START_BYTES));
    const isUnusual =
      from === 0
        ? wrappingOf(file.path, top, this.connector, context) || input.readTop(text)
        : text.start === 0;
    if (isUnusual) return undefined;
    const records = input.read(input.readerFor(layout), text, 2 * text.end);
    if (context.cursor.isFirstRecord) return undefined;
    return { start, rest: new Uint8Array(text.bytes.subarray(text.start, text.end)), records };
  }

  private load({ path, size, modified }: InputFile, from: number, to: number): TextWindow | undefined {
    const length = to - from;
    if (this.bytes.length < length + READ_PADDING)
      this.bytes = Buffer.alloc(length + LOOK_BACK + READ_PADDING);
    const isAsListed = readIfUnchanged(path, { size, modified }, this.bytes.subarray(0, length), from);
    return isAsListed ? { bytes: this.bytes, start: 0, end: length, isEndOfFile: to === size } : undefined;
  }
}

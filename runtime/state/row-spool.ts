// Rows that wait for the end of a batch job's input: in memory while they fit, and on disk beyond that.

import { js } from "../codegen/js.js";
import type { Comparator } from "../values/ordering.js";
import type { Row } from "../values/value.js";
import { Decoder, Encoder } from "./encoding.js";
import { Heap } from "./heap.js";
import { heapBytes } from "./heap-size.js";
import { type Extent, SpillFile, type SpillSettings } from "./spill-file.js";
import type { SavedRuns } from "./spilling-state.js";
import { plainField, type Spool, type SpoolSchema, type StateSchema } from "./state.js";

const FEWEST_TO_TRIM = 1024;

export class RowSpool implements Spool {
  readonly schema: StateSchema;
  size = 0;
  bytes = 0;
  private held: Row[] = [];
  memoryBytes = 0;
  private runs: Extent[][] = [];
  /** With a limit: a row that does not come before this one is not needed. */
  private cutoff: Row | undefined;
  private readonly file: SpillFile;

  constructor(
    private readonly settings: SpoolSchema,
    private readonly disk: SpillSettings,
    readonly capacity: () => number,
    sharedFile?: SpillFile,
  ) {
    const { name, mayBeAbsent } = settings;
    this.schema = { name, mayBeAbsent, key: [], fields: [plainField(js`row`, null)] };
    this.file = sharedFile ?? new SpillFile(disk);
  }

  get storedBytes(): number {
    return this.file.length;
  }

  get workingFolder(): string {
    return this.disk.folder;
  }

  get hasSpilled(): boolean {
    return this.runs.length > 0;
  }

  add(row: Row): void {
    const { order, limit = Number.POSITIVE_INFINITY } = this.settings;
    if (this.cutoff && order!(row, this.cutoff) >= 0) return;
    const bytes = heapBytes(row);
    this.held.push(row);
    this.size++;
    this.bytes += bytes;
    this.memoryBytes += bytes;
    if (this.held.length >= 2 * limit + FEWEST_TO_TRIM) this.trim(limit);
    if (this.memoryBytes > this.capacity()) this.spill();
  }

  rows(): Iterable<Row> {
    const { order } = this.settings;
    if (order) this.held.sort(order);
    if (!this.hasSpilled) return this.held;
    if (order) this.mergeInStages(order);
    const parts = [...this.runs.map((run) => this.read(run)), this.held.values()];
    return order ? merged(parts, order) : chained(parts);
  }

  split(count: number, partOf: (row: Row) => number): Spool[] {
    const capacity = (): number => this.capacity() / count;
    const parts = Array.from(
      { length: count },
      () => new RowSpool(this.settings, this.disk, capacity, this.file),
    );
    this.spill();
    for (const row of this.rows()) parts[partOf(row)]!.add(row);
    for (const part of parts) part.spill();
    return parts;
  }

  clear(): void {
    this.held = [];
    this.runs = [];
    this.cutoff = undefined;
    this.size = this.bytes = this.memoryBytes = 0;
    this.file.close();
    // Asking gives back what it has borrowed.
    this.capacity();
  }

  save(writeBlock: (block: Buffer) => void): SavedRuns {
    for (const extent of this.runs.flat()) writeBlock(this.file.read(extent));
    encodeRows(this.held, this.disk.blockBytes, writeBlock);
    return { runs: [], entries: this.size };
  }

  loader(): (block: Buffer) => void {
    return (block) => {
      for (const decoder = new Decoder(block); !decoder.isDone; ) this.add(decoder.value() as Row);
    };
  }

  close(): void {
    this.clear();
  }

  private trim(limit: number): void {
    this.held.sort(this.settings.order);
    for (const row of this.held.splice(limit)) {
      this.size--;
      this.memoryBytes -= heapBytes(row);
    }
    this.cutoff = this.held.at(-1);
  }

  private spill(): void {
    if (this.held.length === 0) return;
    if (this.settings.order) this.held.sort(this.settings.order);
    this.runs.push(this.write(this.held));
    this.held = [];
    this.memoryBytes = 0;
  }

  /** Merges neighbours, which keeps equal rows in order, until one merge can take all that are left. */
  private mergeInStages(order: Comparator): void {
    const { fanIn } = this.disk;
    while (this.runs.length > fanIn) {
      const waiting = this.runs;
      this.runs = [];
      while (waiting.length > 0) {
        const group = waiting.splice(0, fanIn).map((run) => this.read(run));
        this.runs.push(this.write(merged(group, order)));
      }
    }
  }

  private write(rows: Iterable<Row>): Extent[] {
    const run: Extent[] = [];
    encodeRows(rows, this.disk.blockBytes, (block) => run.push(this.file.append(block)));
    return run;
  }

  private *read(run: readonly Extent[]): IterableIterator<Row> {
    for (const extent of run) {
      for (const decoder = new Decoder(this.file.read(extent)); !decoder.isDone; )
        yield decoder.value() as Row;
    }
  }
}

function encodeRows(rows: Iterable<Row>, blockBytes: number, writeBlock: (block: Buffer) => void): void {
  const encoder = new Encoder();
  for (const row of rows) {
    encoder.value(row);
    if (encoder.length >= blockBytes) writeBlock(encoder.take());
  }
  if (encoder.length > 0) writeBlock(encoder.take());
}

function* chained(parts: readonly Iterable<Row>[]): Iterable<Row> {
  for (const part of parts) yield* part;
}

/** Of two equal rows, the one from the earlier run comes first. */
function* merged(runs: readonly Iterator<Row>[], order: Comparator): Iterable<Row> {
  const heads = new Heap<{ row: Row; run: number }>((a, b) => (order(a.row, b.row) || a.run - b.run) < 0);
  const advance = (run: number): void => {
    const next = runs[run]!.next();
    if (!next.done) heads.push({ row: next.value, run });
  };
  for (const run of runs.keys()) advance(run);
  for (let head = heads.peek(); head; head = heads.peek()) {
    heads.pop();
    advance(head.run);
    yield head.row;
  }
}

// The runs of one table, as a log-structured merge tree. Merges go on a little at a time, so the job never waits for a whole one.

import type { Value } from "../../values/value.js";
import { NewestRecords } from "./newest-records.js";
import { type Cursor, type KeyShape, Run } from "./run.js";
import type { GroupRange, RunHandle } from "./run-file.js";
import { type RunSettings, RunWriter } from "./run-writer.js";

/** One thread's share of the keys. */
export interface Share {
  readonly groups: GroupRange;
  groupOf(key: Value[]): number;
}

interface Merge {
  /** Neighbours in the stack. */
  readonly inputs: readonly Run[];
  readonly records: NewestRecords;
  readonly writer: RunWriter;
  /** With no older run, a tombstone has nothing to hide. */
  readonly dropsTombstones: boolean;
  drained: number | undefined;
}

const FEWEST_MERGED = 4;
/** With its rewrite beside it, the stack then takes at most two and a half times its oldest run. */
const MOST_WASTE = 0.5;
/** A job that is started often and briefly never ends a long merge, so it does so when it starts. */
const MOST_RUNS_AT_START = 16;

function total(runs: readonly Run[], measure: (run: Run) => number): number {
  return runs.reduce((sum, run) => sum + measure(run), 0);
}

export class RunStack {
  /** The oldest first. */
  runs: Run[] = [];
  private merges: Merge[] = [];
  private groups: GroupRange | undefined;

  constructor(
    private readonly shape: KeyShape,
    private readonly settings: RunSettings,
  ) {}

  get bytes(): number {
    return total(this.runs, (run) => run.length);
  }

  get isMerging(): boolean {
    return this.merges.length > 0;
  }

  /** Takes over a checkpoint's runs. */
  adopt(handles: readonly RunHandle[]): void {
    this.runs = handles.map((handle) => new Run(handle, this.shape));
    if (this.runs.length <= MOST_RUNS_AT_START) return;
    this.plan();
    this.advance(Number.POSITIVE_INFINITY);
  }

  /** Takes a share of another thread's runs. Only a run that also has keys of other shares is copied. */
  borrow(handles: readonly RunHandle[], { groups, groupOf }: Share): void {
    this.groups = groups;
    for (const handle of handles) {
      const { from, to } =
        handle.groups?.count === groups.count ? handle.groups : { from: 0, to: groups.count };
      if (to <= groups.from || from >= groups.to) continue;
      const run = new Run(handle, this.shape, true);
      if (from >= groups.from && to <= groups.to) this.runs.push(run);
      else
        this.push(run.records, (writer) => {
          for (const record = run.cursor(); record.next(); ) {
            const group = groupOf(record.key());
            if (group >= groups.from && group < groups.to) copy(record, writer);
          }
        });
    }
  }

  /** Adds the newest run, and gives its length. */
  push(mostRecords: number, fill: (writer: RunWriter) => void): number {
    const writer = new RunWriter(mostRecords, this.settings, this.bytes);
    try {
      fill(writer);
    } catch (error) {
      writer.abandon();
      throw error;
    }
    const handle = writer.finish(this.groups);
    if (handle) this.runs.push(new Run(handle, this.shape));
    return handle?.length ?? 0;
  }

  mayHave(hash: number): boolean {
    return this.runs.some((run) => run.mayHave(hash));
  }

  /** The key's entry, with its decoder after the key. */
  find(hash: number, key: Value[]): Cursor | undefined {
    const { runs } = this;
    for (let index = runs.length - 1; index >= 0; index--) {
      const run = runs[index]!;
      const found = run.mayHave(hash) && run.find(this.shape.isTimed ? (key[0] as number) : 0, hash, key);
      if (found) return found.isTombstone ? undefined : found;
    }
    return undefined;
  }

  earliest(): number | undefined {
    let first: number | undefined;
    for (const run of this.runs)
      if (!run.isSpent && (first === undefined || run.earliest() < first)) first = run.earliest();
    return first;
  }

  /** Timed entries leave in order, so they need no tombstones. */
  drainThrough(time: number): void {
    if (this.runs.length === 0) return;
    for (const run of this.runs) run.drainThrough(time);
    for (const merge of this.merges) merge.drained = Math.max(merge.drained ?? time, time);
    if (this.runs.some((run) => run.isSpent)) this.drop((run) => run.isSpent && !this.isInMerge(run));
  }

  /** Starts a merge of the newest runs, if one is due. */
  plan(): void {
    const idle = this.runs.slice(this.runs.findLastIndex((run) => this.isInMerge(run)) + 1);
    const inputs = idle.length === this.runs.length && isWasteful(idle) ? idle : alikeInSize(idle);
    if (inputs.length === 0) return;
    this.merges.push({
      inputs,
      records: new NewestRecords(inputs),
      writer: new RunWriter(
        total(inputs, (run) => run.records),
        this.settings,
        this.bytes,
      ),
      dropsTombstones: inputs[0] === this.runs[0],
      drained: undefined,
    });
  }

  /** Merges about so many bytes. The newest merge comes first, since it is the shortest. */
  advance(bytes: number): void {
    try {
      this.mergeSome(bytes);
    } catch (error) {
      this.cancelMerges();
      throw error;
    }
  }

  /** Lets go of all runs but so many of the newest. */
  clear(kept = 0): void {
    this.cancelMerges();
    const old = this.runs.slice(0, this.runs.length - kept);
    this.drop((run) => old.includes(run));
  }

  private mergeSome(bytes: number): void {
    for (let left = bytes; left > 0 && this.isMerging; ) {
      const merge = this.merges.at(-1)!;
      const record = merge.records.next();
      if (!record) this.complete(merge);
      else {
        if (!record.isTombstone || !merge.dropsTombstones) copy(record, merge.writer);
        left -= record.to - record.from + 1;
      }
    }
  }

  private cancelMerges(): void {
    for (const { records, writer } of this.merges.splice(0)) {
      records.close();
      writer.abandon();
    }
  }

  private complete({ inputs, records, writer, drained }: Merge): void {
    const handle = writer.finish(this.groups);
    const merged = handle ? [new Run(handle, this.shape)] : [];
    if (drained !== undefined) merged[0]?.drainThrough(drained);
    this.merges.pop();
    records.close();
    this.runs.splice(this.runs.indexOf(inputs[0]!), 0, ...merged);
    this.drop((run) => inputs.includes(run) || (merged.includes(run) && run.isSpent));
    this.plan();
  }

  private isInMerge(run: Run): boolean {
    return this.merges.some(({ inputs }) => inputs.includes(run));
  }

  private drop(isDropped: (run: Run) => boolean): void {
    for (const run of this.runs.filter(isDropped)) run.release();
    this.runs = this.runs.filter((run) => !isDropped(run));
  }
}

function copy(record: Cursor, writer: RunWriter): void {
  writer.add(record.time, record.hash, record.isTombstone, record.bytes, record.from, record.to);
}

/** Any newer record may replace one of the oldest run's. */
function isWasteful([oldest, ...newer]: readonly Run[]): boolean {
  if (!oldest) return false;
  const recordBytes = oldest.length / oldest.records;
  const waste = total(newer, (run) => run.length + run.tombstones * recordBytes) + oldest.drainedBytes;
  return waste > MOST_WASTE * (oldest.length - oldest.drainedBytes);
}

/** The newest runs, back to the oldest that is no longer than all after it. So a record is rewritten each time its run doubles. */
function alikeInSize(runs: readonly Run[]): readonly Run[] {
  const first = runs.findIndex(
    (run, index) => run.length <= total(runs.slice(index + 1), (own) => own.length),
  );
  return first >= 0 && runs.length - first >= FEWEST_MERGED ? runs.slice(first) : [];
}

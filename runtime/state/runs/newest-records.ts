import { sameRow, type Value } from "../../values/value.js";
import { Decoder } from "../encoding.js";
import type { Cursor, Run } from "./run.js";

/** Reads several runs as one, in their order, and gives only the newest record of each key. */
export class NewestRecords {
  private readonly held: readonly Run[];
  /** The newest first. */
  private readonly cursors: Cursor[];
  private last: Cursor | undefined;
  /** The first record with the current time and hash. Its key is decoded only if another has the same. */
  private time = 0;
  private hash = -1;
  private bytes: Buffer | undefined;
  private from = 0;
  private keys: Value[][] | undefined;

  /** The runs come oldest first, and stay open until `close`. */
  constructor(runs: readonly Run[], fromHash = 0) {
    this.cursors = runs
      .map((run) => run.cursor(fromHash))
      .filter((cursor) => cursor.next())
      .reverse();
    this.held = runs.map((run) => run.hold());
  }

  /** Tombstones are given too. */
  next(): Cursor | undefined {
    const { cursors } = this;
    for (;;) {
      if (this.last && !this.last.next()) cursors.splice(cursors.indexOf(this.last), 1);
      let first = cursors[0];
      for (let index = 1; index < cursors.length; index++) {
        const other = cursors[index]!;
        if (other.time < first!.time || (other.time === first!.time && other.hash < first!.hash))
          first = other;
      }
      this.last = first;
      if (!first || this.isNewest(first)) return first;
    }
  }

  nextEntry(): Cursor | undefined {
    let record = this.next();
    while (record?.isTombstone) record = this.next();
    return record;
  }

  close(): void {
    for (const run of this.held) run.release();
  }

  private isNewest(record: Cursor): boolean {
    if (record.hash !== this.hash || record.time !== this.time) {
      this.time = record.time;
      this.hash = record.hash;
      this.bytes = record.bytes;
      this.from = record.from;
      this.keys = undefined;
      return true;
    }
    const key = record.key();
    this.keys ??= [new Decoder(this.bytes!, this.from).values(key.length)];
    if (this.keys.some((own) => sameRow(own, key))) return false;
    this.keys.push(key);
    return true;
  }
}

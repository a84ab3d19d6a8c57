// Notices when a table spends its time reading the same large entries back, because they do not fit in its cache together.

export const LARGE_ENTRY_BYTES = 1 << 16;
/** Writing them takes as long again, which leaves the job less than half of its time. */
const MOST_TIME_SHARE = 0.25;

export class LargeEntries {
  /** The hashes of those that were read between the last two evictions, and since. */
  private before = new Set<number>();
  private since = new Set<number>();
  private again = { millis: 0, bytes: 0 };
  private startedAt = performance.now();

  read(hash: number, bytes: number, millis: number): void {
    this.since.add(hash);
    if (!this.before.has(hash)) return;
    this.again.millis += millis;
    this.again.bytes += bytes;
  }

  /** Call it at each eviction. Gives the bytes that were read again, or zero if that took little of the time. */
  endRound(): number {
    const { millis, bytes } = this.again;
    const isThrashing = millis > MOST_TIME_SHARE * (performance.now() - this.startedAt);
    this.before = this.since;
    this.since = new Set();
    this.again = { millis: 0, bytes: 0 };
    this.startedAt = performance.now();
    return isThrashing ? bytes : 0;
  }
}

import type { Clock } from "../values/time.js";
import { type ChangeKind, detach, type Row, valueKey } from "../values/value.js";

/** Changes that a sink holds back. Only the last for each key is kept, and they leave in the order of those. */
export class ChangeBuffer {
  private changes = new Map<string, [ChangeKind, Row]>();
  private count = 0;
  private oldestAt = 0;

  /** A limit of zero means no limit. */
  constructor(
    private readonly key: readonly number[],
    private readonly maxRows: number,
    private readonly interval: number,
    private readonly clock: Clock,
  ) {}

  get isDue(): boolean {
    const { count, maxRows, interval } = this;
    return (
      count > 0 &&
      ((maxRows > 0 && count >= maxRows) || (interval > 0 && this.clock.now - this.oldestAt >= interval))
    );
  }

  add(kind: ChangeKind, row: Row): void {
    if (this.count++ === 0) this.oldestAt = this.clock.now;
    const key = valueKey(this.key.map((index) => row[index]!));
    this.changes.delete(key);
    this.changes.set(key, [kind, detach(row)]);
  }

  take(): [ChangeKind, Row][] {
    const taken = [...this.changes.values()];
    [this.changes, this.count] = [new Map(), 0];
    return taken;
  }
}

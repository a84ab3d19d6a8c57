import { type Batch, MessageCursor } from "./client/batch-reader.js";
import type { Feed, Fetcher } from "./client/fetcher.js";
import type { PartitionProgress } from "./positions.js";

/** One partition's messages, in order, from the batches that have been fetched for it. */
export class KafkaPartition {
  readonly messages = new MessageCursor();
  readonly feed: Feed;
  /** The batches whose rows are being emitted, if another thread has read them. The cursor's line is an offset. */
  readElsewhere:
    | { readonly batches: readonly Batch[]; readonly cursor: { readonly line: number } }
    | undefined;
  private isInBatch = false;

  constructor(
    readonly progress: PartitionProgress,
    private readonly fetcher: Fetcher,
    private readonly checks: boolean,
    public activeAt: number,
  ) {
    this.feed = fetcher.add(progress);
  }

  get hasEnded(): boolean {
    return this.progress.offset >= this.feed.stopAt;
  }

  get hasStock(): boolean {
    return this.isInBatch || this.feed.stock.length > 0;
  }

  /** Its topic has been deleted, and all that was fetched has been read. */
  get isGone(): boolean {
    return this.feed.status === "gone" && !this.hasStock;
  }

  /** Whether it has messages still to read, here or on the broker. */
  get hasBacklog(): boolean {
    return this.hasStock || this.feed.fetchAt < this.feed.endOffset;
  }

  /** Moves `messages` to the next one, if that has been fetched. The caller moves the progress past it. */
  next(): boolean {
    const { messages, progress, feed } = this;
    for (;;) {
      while (this.isInBatch && messages.next()) {
        if (messages.offset >= feed.stopAt) break;
        // A fetch starts with a whole batch.
        if (messages.offset >= progress.offset) return true;
      }
      if (this.isInBatch) this.passTo(messages.batch.nextOffset);
      this.isInBatch = false;
      const next = this.fetcher.take(feed);
      if (!next) break;
      if (!("whole" in next)) {
        Object.assign(progress, next, { epoch: undefined, hasJumped: true });
        continue;
      }
      if (next.baseOffset < feed.stopAt) progress.epoch = next.leaderEpoch;
      this.isInBatch = !next.isHidden;
      if (next.isHidden) this.passTo(next.nextOffset);
      else messages.enter(next, this.checks);
    }
    this.passTo(feed.fetchAt);
    return false;
  }

  /** Moves `messages` on to the one whose row is being emitted. Only a failure or a row that is out of order asks. */
  get current(): MessageCursor {
    const { messages, readElsewhere } = this;
    if (!readElsewhere) return messages;
    const offset = readElsewhere.cursor.line;
    const batch = readElsewhere.batches.find(({ nextOffset, isHidden }) => !isHidden && offset < nextOffset);
    if (batch && messages.batch !== batch) {
      messages.enter(batch, false);
      messages.next();
    }
    while (batch && messages.offset < offset && messages.next());
    return messages;
  }

  /** Says whether it is then between two batches. */
  leaveSpentBatch(): boolean {
    if (this.isInBatch && this.messages.isSpent) {
      this.passTo(this.messages.batch.nextOffset);
      this.isInBatch = false;
    }
    return !this.isInBatch;
  }

  /** Goes past so many batches, which have been read elsewhere. */
  passOver(count: number): void {
    for (let left = count; left > 0; left--) {
      const { leaderEpoch, nextOffset } = this.fetcher.take(this.feed) as Batch;
      this.progress.epoch = leaderEpoch;
      this.passTo(nextOffset);
    }
  }

  private passTo(offset: number): void {
    this.progress.offset = Math.min(offset, Math.max(this.feed.stopAt, this.progress.offset));
  }
}

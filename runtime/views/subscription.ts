// One reader's changes to a view: the rows of one moment, and then what follows.
import type { Row } from "../values/value.js";

/** `row` is undefined for a row that went, and `old` for one that came. */
export interface RowChange {
  readonly old: Row | undefined;
  readonly row: Row | undefined;
}

/** A reader that falls this many changes behind must start again. */
export const MOST_QUEUED = 100_000;

/** Its `code` tells a reader to drop what it has, and to subscribe anew. */
export class ViewReset extends Error {
  readonly code = "VIEW_RESET";

  constructor(why: string) {
    super(`the changes of this view have ended, because ${why}. Start again from its rows.`);
  }
}

export class Subscription {
  private queue: (readonly RowChange[])[] = [];
  private queued = 0;
  private ending: { readonly error: Error | undefined } | undefined;
  private wake: (() => void) | undefined;

  get hasEnded(): boolean {
    return this.ending !== undefined;
  }

  /** Takes changes that belong together. */
  push(changes: readonly RowChange[]): void {
    this.queued += changes.length;
    this.queue.push(changes);
    if (this.queued > MOST_QUEUED) this.end(new ViewReset("they were read too slowly"));
    this.wake?.();
  }

  /** With an error, what is queued is dropped. */
  end(error?: Error): void {
    this.ending ??= { error };
    if (error) this.queue = [];
    this.wake?.();
  }

  /** Undefined at the end. */
  async next(): Promise<readonly RowChange[] | undefined> {
    while (this.queue.length === 0 && !this.ending)
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    if (this.ending?.error) throw this.ending.error;
    const changes = this.queue.shift();
    this.queued -= changes?.length ?? 0;
    return changes;
  }
}

// Fetches the next few parts of a file at once, so that the time of each request is hidden.

export interface Lead {
  readonly items: number;
  readonly bytes: number;
}

/** Gives the results in order. When it is closed, no request is under way. */
export async function* readAhead<Item, Result>(
  items: readonly Item[],
  fetch: (item: Item) => Promise<Result>,
  bytesOf: (item: Item) => number,
  most: Lead,
): AsyncGenerator<Result> {
  const started: Promise<Result>[] = [];
  let [next, bytes] = [0, 0];
  try {
    for (const item of items) {
      for (; next < items.length && started.length < most.items && bytes < most.bytes; next++) {
        bytes += bytesOf(items[next]!);
        started.push(fetch(items[next]!));
        // A failure is met when its turn comes.
        started.at(-1)!.catch(() => undefined);
      }
      bytes -= bytesOf(item);
      yield await started.shift()!;
    }
  } finally {
    await Promise.allSettled(started);
  }
}

// Keeps the order of one thread across lanes. Rows have the position of their cause, and where one cause has several,
// each also has a rank. Before they go to other lanes, the positions are spread out so that each row has its own.

/** Ranks the rows that one thread sends. */
export class Ranks {
  private cause = -1;
  private count = 0;
  private crowded: number[] = [];

  next(cause: number): number {
    if (cause !== this.cause) this.moveTo(cause);
    return this.count++;
  }

  /** The position and then the number of rows, for each cause that has had several. */
  take(): Uint32Array {
    this.moveTo(-1);
    return new Uint32Array(this.crowded.splice(0));
  }

  private moveTo(cause: number): void {
    if (this.count > 1) this.crowded.push(this.cause, this.count);
    this.cause = cause;
    this.count = 0;
  }
}

/**
 * For each position up to one past `end`, the new position of its first row. Undefined if none need change.
 * Only a watermark or a tick is a cause on several threads, and the rows of different keys may then share a position.
 */
export function spreadPositions(senders: readonly Uint32Array[], end: number): Uint32Array | undefined {
  if (senders.every(({ length }) => length === 0)) return undefined;
  const starts = new Uint32Array(end + 2).fill(1, 1);
  for (const crowded of senders)
    for (let at = 0; at < crowded.length; at += 2)
      starts[crowded[at]! + 1] = Math.max(starts[crowded[at]! + 1]!, crowded[at + 1]!);
  for (let position = 1; position < starts.length; position++) starts[position]! += starts[position - 1]!;
  return starts;
}

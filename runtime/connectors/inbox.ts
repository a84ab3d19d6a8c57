/** Takes items from an iterable in the background, and holds no more than `capacity` for a source to poll. */
export class Inbox<Item> {
  private items: Item[] = [];
  private isExhausted = false;
  private isClosed = false;
  private failure: { readonly error: unknown } | undefined;
  private makeRoom: (() => void) | undefined;

  constructor(
    iterable: AsyncIterable<Item> | Iterable<Item>,
    private readonly capacity: number,
    private readonly wake: () => void,
  ) {
    this.fill(iterable)
      .catch((error) => {
        this.failure = { error };
      })
      .finally(wake);
  }

  get hasEnded(): boolean {
    return this.isExhausted && this.items.length === 0;
  }

  /** Gives what has come. What the iterable threw is thrown once the items before it have been taken. */
  take(most: number): Item[] {
    if (this.items.length === 0 && this.failure) throw this.failure.error;
    this.makeRoom?.();
    return this.items.splice(0, most);
  }

  /** The iterable is ended when it next gives an item. */
  close(): void {
    this.isClosed = true;
    this.makeRoom?.();
  }

  private async fill(iterable: AsyncIterable<Item> | Iterable<Item>): Promise<void> {
    for await (const item of iterable) {
      if (this.items.push(item) === 1) this.wake();
      while (this.items.length >= this.capacity && !this.isClosed) {
        await new Promise<void>((resolve) => {
          this.makeRoom = resolve;
        });
      }
      if (this.isClosed) return;
    }
    this.isExhausted = true;
  }
}

import type { Entry } from "./state.js";

const MIN_CAPACITY = 16;
const NONE = -1;

/**
 * Entries in a dense array, chained by hash. A `Map` cannot take a key of several values, nor more than
 * 16 million of them. Look-ups are generated for each key type and walk these arrays themselves.
 */
export class HashTable {
  readonly entries: Entry[] = [];
  /** For each bucket, the position of its first entry. */
  heads = new Int32Array(MIN_CAPACITY).fill(NONE);
  /** For each position, the entry's hash and then the position of the next in its bucket. */
  links = new Int32Array(2 * MIN_CAPACITY);
  mask = MIN_CAPACITY - 1;

  add(entry: Entry): void {
    const position = this.entries.length;
    if (position > this.mask) this.resize(2 * position);
    this.entries.push(entry);
    this.link(position, entry.hash);
  }

  /** The last entry moves into the gap. */
  remove(entry: Entry): void {
    const { entries, links } = this;
    let position = this.heads[entry.hash & this.mask]!;
    while (position !== NONE && entries[position] !== entry) position = links[2 * position + 1]!;
    if (position === NONE) return;
    this.unlink(position);
    const last = entries.pop()!;
    if (last !== entry) {
      this.unlink(entries.length);
      entries[position] = last;
      this.link(position, last.hash);
    }
    if (this.mask >= MIN_CAPACITY && entries.length < this.mask / 8) this.resize((this.mask + 1) / 2);
  }

  clear(): void {
    const wasSparse = this.entries.length < this.mask / 8;
    this.entries.length = 0;
    if (wasSparse && this.mask >= MIN_CAPACITY) this.resize(MIN_CAPACITY);
    else this.heads.fill(NONE);
  }

  private link(position: number, hash: number): void {
    this.links[2 * position] = hash;
    this.links[2 * position + 1] = this.heads[hash & this.mask]!;
    this.heads[hash & this.mask] = position;
  }

  private unlink(position: number): void {
    const { heads, links } = this;
    const bucket = links[2 * position]! & this.mask;
    let previous = heads[bucket]!;
    if (previous === position) {
      heads[bucket] = links[2 * position + 1]!;
      return;
    }
    while (links[2 * previous + 1] !== position) previous = links[2 * previous + 1]!;
    links[2 * previous + 1] = links[2 * position + 1]!;
  }

  private resize(capacity: number): void {
    const old = this.links;
    this.heads = new Int32Array(capacity).fill(NONE);
    this.links = new Int32Array(2 * capacity);
    this.mask = capacity - 1;
    for (let position = 0; position < this.entries.length; position++)
      this.link(position, old[2 * position]!);
  }
}

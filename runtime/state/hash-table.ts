const MIN_SLOTS = 32;

/**
 * Entries in a dense array, found through slots with open addressing. A `Map` cannot take a key of several values, nor
 * more than 16 million of them. Look-ups are generated for each key type and walk the slots themselves.
 */
export class HashTable<Entry extends { readonly hash: number }> {
  readonly entries: Entry[] = [];
  /**
   * A slot is an entry's hash and then its position plus one, or zero if it is free. They lie side by side, so
   * that finding a key absent costs one cache miss.
   */
  slots = new Int32Array(2 * MIN_SLOTS);
  /** Turns a hash into the place of its first slot, which is even. */
  mask = 2 * MIN_SLOTS - 2;

  /** The entries before this position have not changed since they were stored. */
  cleanCount = 0;
  /** Whether a key that is not here may be stored elsewhere. */
  isPartial = false;

  add(entry: Entry): void {
    if (8 * this.entries.length >= 3 * this.slots.length) this.resize(2 * this.slots.length);
    this.fill(entry.hash, this.entries.push(entry));
  }

  /** For a key that has no generated look-up. */
  search(hash: number, isMatch: (entry: Entry) => boolean): Entry | undefined {
    const { entries, slots, mask } = this;
    for (let at = hash & mask; slots[at + 1] !== 0; at = (at + 2) & mask)
      if (slots[at] === hash && isMatch(entries[slots[at + 1]! - 1]!)) return entries[slots[at + 1]! - 1];
    return undefined;
  }

  /** Takes the place of a clean entry's slot. */
  markChanged(place: number): void {
    this.swap(place, --this.cleanCount);
  }

  markLastClean(): void {
    this.swap(this.placeOf(this.entries.at(-1)!), this.cleanCount++);
  }

  /** The last entry moves into the gap. Says whether the entry was there. */
  remove(entry: Entry): boolean {
    const { entries, slots } = this;
    const place = this.placeOf(entry);
    if (slots[place + 1] === 0) return false;
    if (slots[place + 1]! <= this.cleanCount) this.markChanged(place);
    const number = slots[place + 1]!;
    const last = entries[entries.length - 1]!;
    this.free(place);
    if (last !== entry) {
      slots[this.placeOf(last) + 1] = number;
      entries[number - 1] = last;
    }
    entries.pop();
    if (this.isSparse) this.resize(slots.length / 2);
    return true;
  }

  clear(): void {
    this.cleanCount = 0;
    const wasSparse = this.isSparse;
    this.entries.length = 0;
    this.slots.fill(0);
    if (wasSparse) this.resize(2 * MIN_SLOTS);
  }

  private get isSparse(): boolean {
    return this.slots.length > 2 * MIN_SLOTS && 32 * this.entries.length < this.slots.length;
  }

  /** The position of the entry's slot, or of a free slot if the entry is absent. */
  private placeOf(entry: Entry): number {
    const { entries, slots, mask } = this;
    let at = entry.hash & mask;
    while (slots[at + 1] !== 0 && (slots[at] !== entry.hash || entries[slots[at + 1]! - 1] !== entry))
      at = (at + 2) & mask;
    return at;
  }

  /** Moves the entry of a slot to a position, whose entry goes where that one was. */
  private swap(place: number, position: number): void {
    const { entries, slots } = this;
    const number = slots[place + 1]!;
    if (number === position + 1) return;
    const other = entries[position]!;
    slots[this.placeOf(other) + 1] = number;
    slots[place + 1] = position + 1;
    entries[position] = entries[number - 1]!;
    entries[number - 1] = other;
  }

  private fill(hash: number, number: number): void {
    const { slots, mask } = this;
    let at = hash & mask;
    while (slots[at + 1] !== 0) at = (at + 2) & mask;
    slots[at] = hash;
    slots[at + 1] = number;
  }

  /** A search ends at a free slot, so each later slot that would be cut off from its first moves back. */
  private free(place: number): void {
    const { slots, mask } = this;
    let gap = place;
    for (let at = (gap + 2) & mask; slots[at + 1] !== 0; at = (at + 2) & mask) {
      if (((at - (slots[at]! & mask)) & mask) < ((at - gap) & mask)) continue;
      slots[gap] = slots[at]!;
      slots[gap + 1] = slots[at + 1]!;
      gap = at;
    }
    slots[gap + 1] = 0;
  }

  private resize(length: number): void {
    const old = this.slots;
    this.slots = new Int32Array(length);
    this.mask = length - 2;
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.fill(old[at]!, old[at + 1]!);
  }
}

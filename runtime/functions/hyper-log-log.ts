// Counts distinct values in 16 kB: exactly while they are few, and then with HyperLogLog, by Ertl's improved estimator.
// Checkpoints hold its hashes and registers, so the hash is frozen.
import { type Value, valueKey } from "../values/value.js";

const INDEX_BITS = 14;
const REGISTERS = 2 ** INDEX_BITS;
const RANK_BITS = 32;
const MOST_EXACT = 512;

function mixed(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

/** A register's number, and then 32 bits. */
function hashOf(value: Value): number {
  const text = typeof value === "object" ? valueKey(value) : String(value);
  let [low, high] = [text.length, 0x9e3779b9];
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0xcc9e2d51);
    low = (low << 15) | (low >>> 17);
    high = Math.imul(high + low, 0x1b873593);
    high ^= high >>> 13;
  }
  return (mixed(high) % REGISTERS) * 2 ** RANK_BITS + mixed(low + mixed(high));
}

/** The correction for empty registers. */
function sigma(share: number): number {
  let sum = share;
  for (
    let [power, weight] = [share * share, 1];
    power * weight > 1e-17;
    [power, weight] = [power * power, 2 * weight]
  )
    sum += power * weight;
  return sum;
}

export class HyperLogLog {
  private hashes: Set<number> | undefined = new Set();
  private registers = Buffer.alloc(0);
  /** How many registers have each rank, so that an estimate need not look at them all. */
  private ranks: number[] = [];

  add(value: Value): void {
    this.addHash(hashOf(value));
  }

  /** Takes what `save` gave. */
  merge(saved: readonly number[] | string): void {
    if (typeof saved !== "string") for (const hash of saved) this.addHash(hash);
    else for (let index = 0; index < REGISTERS; index++) this.raise(index, saved.charCodeAt(index));
  }

  save(): number[] | string {
    return this.hashes ? [...this.hashes] : this.registers.toString("latin1");
  }

  estimate(): number {
    if (this.hashes) return this.hashes.size;
    const sum = this.ranks.reduce(
      (total, count, rank) =>
        total + (rank === 0 ? REGISTERS * sigma(count / REGISTERS) : count * 2 ** -rank),
      0,
    );
    return Math.round(REGISTERS ** 2 / (2 * Math.LN2) / sum);
  }

  private addHash(hash: number): void {
    if (this.hashes && this.hashes.add(hash).size <= MOST_EXACT) return;
    this.raise(Math.floor(hash / 2 ** RANK_BITS), Math.clz32(hash % 2 ** RANK_BITS) + 1);
  }

  private raise(index: number, rank: number): void {
    const { hashes } = this;
    if (hashes) {
      [this.hashes, this.registers] = [undefined, Buffer.alloc(REGISTERS)];
      this.ranks = [REGISTERS, ...Array<number>(RANK_BITS + 1).fill(0)];
      for (const hash of hashes) this.addHash(hash);
    }
    if (rank <= this.registers[index]!) return;
    this.ranks[this.registers[index]!]!--;
    this.ranks[rank]!++;
    this.registers[index] = rank;
  }
}

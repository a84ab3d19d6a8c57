import { DataError } from "../errors.js";
import type { Exact } from "../values/value.js";

const MULTIPLIER = 0x5deece66dn;

/** The generator that `java.util.Random` specifies, so that a seed gives the numbers that it gives on Flink. */
export class JavaRandom {
  private state: bigint;

  constructor(seed: Exact) {
    this.state = BigInt.asUintN(48, BigInt(seed) ^ MULTIPLIER);
  }

  nextDouble(): number {
    return (this.nextBits(26) * 2 ** 27 + this.nextBits(27)) / 2 ** 53;
  }

  nextInt(bound: number): number {
    checkBound(bound);
    if ((bound & (bound - 1)) === 0) return Math.floor((bound * this.nextBits(31)) / 2 ** 31);
    for (;;) {
      const bits = this.nextBits(31);
      if (bits - (bits % bound) + bound <= 2 ** 31) return bits % bound;
    }
  }

  private nextBits(count: number): number {
    this.state = BigInt.asUintN(48, this.state * MULTIPLIER + 11n);
    return Number(this.state >> BigInt(48 - count));
  }
}

export function checkBound(bound: number): number {
  if (bound <= 0) throw new DataError(`RAND_INTEGER needs a bound above zero, not ${bound}.`);
  return bound;
}

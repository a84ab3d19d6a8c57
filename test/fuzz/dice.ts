import { seededRandom } from "../support/sampling.js";

/** Seeded choices. */
export class Dice {
  private readonly random: () => number;

  constructor(seed: number) {
    this.random = seededRandom(Math.imul(seed, 0x9e3779b1));
  }

  chance(share: number) {
    return this.random() < share;
  }

  /** From `least` to `most`, both included. */
  whole(least: number, most: number) {
    return least + Math.floor(this.random() * (most - least + 1));
  }

  pick<T>(...choices: readonly T[]): T {
    return choices[this.whole(0, choices.length - 1)]!;
  }

  orNull<T>(value: T) {
    return this.chance(0.12) ? null : value;
  }
}

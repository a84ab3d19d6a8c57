export const isFull = process.env.MILLRACE_FULL === "1";

export const SEED = Number(process.env.MILLRACE_SEED ?? 20_301);

/** Settings for fast-check: `quick` runs, and ten times as many in a full run. */
export function runs(quick: number) {
  return { seed: SEED, numRuns: isFull ? 10 * quick : quick };
}

/** Numbers from 0 to 1. */
export function seededRandom(seed = SEED) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 747_796_405) + 2_891_336_453) | 0;
    return (Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
}

/** All of the items in a full run, and otherwise a seeded few. */
export function sample<T>(items: readonly T[], count: number, seed = SEED): T[] {
  const random = seededRandom(seed);
  const shuffled = items.map((item) => ({ item, rank: random() })).sort((a, b) => a.rank - b.rank);
  return isFull ? [...items] : shuffled.slice(0, count).map(({ item }) => item);
}

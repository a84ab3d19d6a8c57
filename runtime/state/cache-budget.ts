// Decides when the caches of one thread's keyed state are emptied. It measures the heap, because an entry's rows grow unseen.

import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

import { JobFailure } from "../errors.js";
import type { LargeEntries } from "./large-entries.js";

/** The bytes that the caches may take together. They get the most only for keys that are large and busy. */
export interface Room {
  readonly usual: number;
  readonly most: number;
}

interface Cache {
  readonly cached: number;
  readonly large: LargeEntries;
  readonly stepName: string;
  evict(): void;
}

/** Emptying a cache takes some memory too. */
const HEAP_SHARE: Room = { usual: 0.55, most: 0.75 };
/** The first of these gets the caches the most room. */
const MOST_THRASHING_ROUNDS = 4;
const YOUNG_GENERATION_BYTES = 48 << 20;
const FASTEST_BYTES_PER_MILLI = 4 << 20;

interface Use {
  readonly heap: number;
  readonly all: number;
}

function measure(): Use {
  const heap = getHeapSpaceStatistics().reduce(
    (sum, space) => (space.space_name === "new_space" ? sum : sum + space.space_used_size),
    0,
  );
  return { heap, all: heap + getHeapStatistics().external_memory };
}

/** V8 reports only the sum of both generations. */
function oldGenerationLimit(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ");
  const megabytes = [...flags.matchAll(/--max.old.space.size=(\d+)/g)].at(-1)?.[1];
  return Math.min(
    getHeapStatistics().heap_size_limit - YOUNG_GENERATION_BYTES,
    megabytes ? Number(megabytes) * 2 ** 20 : Number.POSITIVE_INFINITY,
  );
}

let collect: (() => void) | undefined;

/** Until V8 has freed what was evicted, the heap would look as full as before. */
function measureLive(): Use {
  if (!collect) {
    // It stays on, because another thread may be about to need it.
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as () => void;
  }
  collect();
  return measure();
}

export class CacheBudget {
  readonly caches = new Set<Cache>();
  /** A cache is emptied only where its own operator allows for it, so each waits here for its turn. */
  private waiting = new Set<Cache>();
  /** What the thread holds with all caches empty. */
  private base = 0;
  private limit: Use | undefined;
  /** Measuring walks the heap's pages, so it waits until the room could have been used up. */
  private safeUntil = 0;

  private allowance: keyof Room = "usual";
  private readonly thrashingRounds = new WeakMap<Cache, number>();

  constructor(private readonly roomOf: () => Room) {}

  /** In a tick, the other caches have their turns right after this one. */
  check(cache: Cache, isTick: boolean): void {
    if (cache.cached > 0 && !this.waiting.has(cache) && this.isOver())
      this.waiting = new Set([...this.caches].filter(({ cached }) => cached > 0));
    if (!this.waiting.delete(cache)) return;
    this.judge(cache);
    cache.evict();
    const isLast = [...this.waiting].every((other) => !this.caches.has(other));
    if (isTick && !isLast) return;
    const live = measureLive();
    if (isLast) this.base = live.all;
    this.limit = this.limitAbove(live);
  }

  private judge(cache: Cache): void {
    const bytes = cache.large.endRound();
    const rounds = bytes === 0 ? 0 : (this.thrashingRounds.get(cache) ?? 0) + 1;
    this.thrashingRounds.set(cache, rounds);
    if (rounds > 0) this.allowance = "most";
    if (rounds >= MOST_THRASHING_ROUNDS)
      throw new JobFailure(
        `the busy keys of ${cache.stepName} hold at least ${Math.ceil(bytes / 2 ** 20)} MB of rows or values, which do not fit in memory together.`,
        "Give the job more memory and a larger --max-old-space-size, or bound the state with a TTL or a window. Nothing committed is lost.",
      );
  }

  private isOver(): boolean {
    const now = performance.now();
    if (now < this.safeUntil) return false;
    const use = measure();
    // Buffers are freed a little after a collection.
    this.base = Math.min(this.base, use.all);
    this.limit ??= this.limitAbove({ heap: 0, all: 0 });
    const left = Math.min(this.limit.heap - use.heap, this.limit.all - use.all);
    this.safeUntil = now + left / FASTEST_BYTES_PER_MILLI;
    return left < 0;
  }

  /** However much others hold, the caches get some room, or each would be emptied at once. */
  private limitAbove(live: Use): Use {
    const [room, most] = [this.roomOf()[this.allowance], oldGenerationLimit()];
    return {
      heap: Math.max(HEAP_SHARE[this.allowance] * most, live.heap + (most - live.heap) / 4),
      all: Math.max(this.base + room, live.all + room / 8),
    };
  }
}

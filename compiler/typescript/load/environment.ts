// A job's module runs twice, in different environment. If the two plans differ, something leaked in.
import { Console } from "node:console";
import { Writable } from "node:stream";

export interface LoadEnvironment {
  readonly timeZone: string;
  /** Added to the clock. */
  readonly clockShift: number;
  /** Where `Math.random()` starts, so that even a single coin toss falls the other way. */
  readonly firstRandom: number;
  readonly isQuiet: boolean;
}

export const FIRST_RUN: LoadEnvironment = {
  timeZone: "UTC",
  clockShift: 0,
  firstRandom: 0.03,
  isQuiet: false,
};

/** The shift changes every part of a date, from the year to the millisecond. */
export const SECOND_RUN: LoadEnvironment = {
  timeZone: "Pacific/Chatham",
  clockShift: (((402 * 24 + 7) * 60 + 23) * 60 + 29) * 1000 + 457,
  firstRandom: 0.97,
  isQuiet: true,
};

const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

function shiftedDate(shift: number): DateConstructor {
  const real = Date;
  const now = (): number => real.now() + shift;
  return new Proxy(real, {
    construct: (target, args, newTarget) =>
      Reflect.construct(target, args.length === 0 ? [now()] : args, newTarget),
    apply: () => new real(now()).toString(),
    get: (target, key) => (key === "now" ? now : Reflect.get(target, key)),
  });
}

let queue: Promise<unknown> = Promise.resolve();

/** The environment are the whole process's, so one job at a time runs in them. */
export function within<T>(environment: LoadEnvironment, work: () => Promise<T>): Promise<T> {
  const result = queue.then(() => swapIn(environment, work));
  queue = result.catch(() => undefined);
  return result;
}

async function swapIn<T>(
  { timeZone, clockShift, firstRandom, isQuiet }: LoadEnvironment,
  work: () => Promise<T>,
): Promise<T> {
  const saved = { Date, console, random: Math.random, timeZone: process.env.TZ };
  let draws = 0;
  process.env.TZ = timeZone;
  Math.random = () => (firstRandom + draws++ * GOLDEN_RATIO) % 1;
  globalThis.Date = shiftedDate(clockShift);
  // Standard output is for rows.
  globalThis.console = new Console(
    isQuiet ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr,
  );
  try {
    return await work();
  } finally {
    Object.assign(globalThis, { Date: saved.Date, console: saved.console });
    Math.random = saved.random;
    if (saved.timeZone === undefined) delete process.env.TZ;
    else process.env.TZ = saved.timeZone;
  }
}

// Flink's restart strategies.
import type { JobOptions } from "../../plan/options/registry.js";
import { DataError, JobFailure, LockLost } from "../errors.js";

/** Gives the delay before the next attempt, or undefined to give up. */
export type RestartStrategy = (error: unknown, now: number) => number | undefined;

type Delays = (now: number) => number | undefined;

const strategies = {
  none: (): Delays => () => undefined,
  "fixed-delay": fixedDelay,
  "failure-rate": failureRate,
  "exponential-delay": exponentialDelay,
} as const;

export function strategyName(options: JobOptions): keyof typeof strategies {
  const byDefault =
    options.get("execution.checkpointing.interval") === undefined ? "none" : "exponential-delay";
  return options.get("restart-strategy.type") ?? byDefault;
}

export function restartStrategy(options: JobOptions, random: () => number = Math.random): RestartStrategy {
  const isChosen = options.get("restart-strategy.type") !== undefined;
  const delays = strategies[strategyName(options)](options, random);
  return (error, now) => {
    // Bad data would fail the job for ever, so it is tried again only on request.
    const isWorthRetrying =
      error instanceof JobFailure &&
      !(error instanceof LockLost) &&
      (isChosen || !(error instanceof DataError));
    return isWorthRetrying ? delays(now) : undefined;
  };
}

function fixedDelay(options: JobOptions): Delays {
  let left = options.get("restart-strategy.fixed-delay.attempts");
  return () => (left-- > 0 ? options.get("restart-strategy.fixed-delay.delay") : undefined);
}

function failureRate(options: JobOptions): Delays {
  const span = options.get("restart-strategy.failure-rate.failure-rate-interval");
  let failures: number[] = [];
  return (now) => {
    failures = [...failures.filter((time) => now - time <= span), now];
    const isTooOften =
      failures.length > options.get("restart-strategy.failure-rate.max-failures-per-interval");
    return isTooOften ? undefined : options.get("restart-strategy.failure-rate.delay");
  };
}

function exponentialDelay(options: JobOptions, random: () => number): Delays {
  const initial = options.get("restart-strategy.exponential-delay.initial-backoff");
  const longest = options.get("restart-strategy.exponential-delay.max-backoff");
  const multiplier = options.get("restart-strategy.exponential-delay.backoff-multiplier");
  const jitter = options.get("restart-strategy.exponential-delay.jitter-factor");
  const calmAfter = options.get("restart-strategy.exponential-delay.reset-backoff-threshold");
  const limit = options.get("restart-strategy.exponential-delay.attempts-before-reset-backoff");
  let attempts = 0;
  let restartedAt = Number.NEGATIVE_INFINITY;
  return (now) => {
    if (now - restartedAt >= calmAfter) attempts = 0;
    if (limit !== undefined && attempts >= limit) return undefined;
    const backoff = Math.min(initial * multiplier ** attempts++ || 0, longest);
    const delay = Math.round(
      Math.min(Math.max(backoff * (1 + jitter * (2 * random() - 1)), initial), longest),
    );
    restartedAt = now + delay;
    return delay;
  };
}

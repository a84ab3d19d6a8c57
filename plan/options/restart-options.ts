// What happens after a failure.
import { choiceKind, durationKind, integerKind, type JobOption, numberKind, withAliases } from "./kinds.js";

export const restartOptions = {
  "restart-strategy.type": {
    kind: withAliases(choiceKind("none", "fixed-delay", "failure-rate", "exponential-delay"), {
      disable: "none",
      off: "none",
      fixeddelay: "fixed-delay",
      failurerate: "failure-rate",
      exponentialdelay: "exponential-delay",
    }),
    scope: "runtime",
    summary:
      "How a failed job is restarted. Unset, a job with a checkpoint interval uses `exponential-delay`, " +
      "except after bad data, and any other job `none`.",
  },
  "restart-strategy.exponential-delay.attempts-before-reset-backoff": {
    kind: integerKind(0),
    scope: "runtime",
    summary: "How many restarts are tried before the job fails. Unset, there is no limit.",
  },
  "restart-strategy.exponential-delay.backoff-multiplier": {
    kind: numberKind(1, 1000),
    default: "1.5",
    scope: "runtime",
    summary: "Each delay is this many times the one before.",
  },
  "restart-strategy.exponential-delay.initial-backoff": {
    kind: durationKind,
    default: "1 s",
    scope: "runtime",
    summary: "The first delay.",
  },
  "restart-strategy.exponential-delay.jitter-factor": {
    kind: numberKind(0, 1),
    default: "0.1",
    scope: "runtime",
    summary: "The share of a delay that is added or taken away at random.",
  },
  "restart-strategy.exponential-delay.max-backoff": {
    kind: durationKind,
    default: "1 min",
    scope: "runtime",
    summary: "The longest delay.",
  },
  "restart-strategy.exponential-delay.reset-backoff-threshold": {
    kind: durationKind,
    default: "1 h",
    scope: "runtime",
    summary: "After this long without a failure, the delay and the count of attempts start over.",
  },
  "restart-strategy.failure-rate.delay": {
    kind: durationKind,
    default: "1 s",
    scope: "runtime",
    summary: "The delay before each restart.",
  },
  "restart-strategy.failure-rate.failure-rate-interval": {
    kind: durationKind,
    default: "1 min",
    scope: "runtime",
    summary: "The span over which failures are counted.",
  },
  "restart-strategy.failure-rate.max-failures-per-interval": {
    kind: integerKind(1),
    default: "1",
    scope: "runtime",
    summary: "One failure more than this within the span ends the job.",
  },
  "restart-strategy.fixed-delay.attempts": {
    kind: integerKind(0),
    default: "1",
    scope: "runtime",
    summary: "How many restarts are tried before the job fails.",
  },
  "restart-strategy.fixed-delay.delay": {
    kind: durationKind,
    default: "1 s",
    scope: "runtime",
    summary: "The delay before each restart.",
  },
} as const satisfies Record<string, JobOption>;

// How a job is planned, and what its operators do.
import { mapKind } from "./collections.js";
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  type JobOption,
  memorySizeKind,
  pathKind,
  positiveDurationKind,
  timeZoneKind,
} from "./kinds.js";

export const tableOptions = {
  "execution.runtime-mode": {
    kind: choiceKind("STREAMING", "BATCH"),
    default: "STREAMING",
    scope: "compiler",
    summary: "How the job is planned. A batch job reads all its input, and gives only final rows.",
  },
  "io.tmp.dirs": {
    kind: pathKind,
    scope: "runtime",
    summary:
      "The folder where batch operators put the rows that do not fit in memory. By default, the system's.",
  },
  "taskmanager.memory.managed.size": {
    kind: memorySizeKind,
    scope: "runtime",
    summary:
      "The memory that batch sorts, joins and aggregates share before they use the disk. By default, a quarter of the heap.",
  },
  "pipeline.auto-watermark-interval": {
    kind: durationKind,
    default: "200 ms",
    scope: "runtime",
    summary: "How far a watermark must advance before it is sent on while rows keep arriving.",
  },
  "pipeline.global-job-parameters": {
    kind: mapKind,
    scope: "runtime",
    summary: "Values that user functions read with `jobParameter`.",
  },
  "table.exec.async-scalar.max-attempts": {
    kind: integerKind(1),
    default: "3",
    scope: "runtime",
    summary:
      "How often an asynchronous call is made before the job fails, unless the function has `retries`.",
  },
  "table.exec.async-scalar.max-concurrent-operations": {
    kind: integerKind(1),
    default: "10",
    scope: "runtime",
    summary: "How many calls of an asynchronous function are under way at once, unless it has a `capacity`.",
  },
  "table.exec.async-scalar.retry-delay": {
    kind: durationKind,
    default: "100 ms",
    scope: "runtime",
    summary: "The wait before an asynchronous call is made again, unless the function has a `retryDelay`.",
  },
  "table.exec.async-scalar.retry-strategy": {
    kind: choiceKind("FIXED_DELAY", "NO_RETRY"),
    default: "FIXED_DELAY",
    scope: "runtime",
    summary: "Whether an asynchronous call that fails is made again, unless the function has `retries`.",
  },
  "table.exec.async-scalar.timeout": {
    kind: positiveDurationKind,
    default: "3 min",
    scope: "runtime",
    summary: "How long an asynchronous call may take, unless the function has a `timeout`.",
  },
  "table.exec.legacy-cast-behaviour": {
    kind: choiceKind("DISABLED", "ENABLED"),
    default: "DISABLED",
    scope: "runtime",
    summary:
      "Whether casts behave as before Flink 1.15: a failed one gives null, and text is neither cut nor padded.",
  },
  "table.exec.mini-batch.allow-latency": {
    kind: durationKind,
    default: "0 ms",
    scope: "compiler",
    summary: "The longest that a mini-batch holds results back.",
  },
  "table.exec.mini-batch.enabled": {
    kind: booleanKind,
    default: "false",
    scope: "compiler",
    summary: "Aggregates emit one change for each key in a batch of rows, instead of one for each row.",
  },
  "table.exec.mini-batch.size": {
    kind: integerKind(-1),
    default: "-1",
    scope: "compiler",
    summary: "The most rows in a mini-batch.",
  },
  "table.exec.sink.not-null-enforcer": {
    kind: choiceKind("ERROR", "DROP"),
    default: "ERROR",
    scope: "compiler",
    summary: "Whether a null bound for a NOT NULL column fails the job or drops its row.",
  },
  "table.exec.sink.type-length-enforcer": {
    kind: choiceKind("IGNORE", "TRIM_PAD", "ERROR"),
    default: "IGNORE",
    scope: "compiler",
    summary: "What happens to a string or bytes of the wrong length for a sink's column.",
  },
  "table.exec.sink.upsert-materialize": {
    kind: choiceKind("AUTO", "NONE", "FORCE"),
    default: "AUTO",
    scope: "compiler",
    summary:
      "Whether a sink with a primary key keeps rows in state to put changes in order. `AUTO` does where needed.",
  },
  "table.exec.source.cdc-events-duplicate": {
    kind: booleanKind,
    default: "false",
    scope: "compiler",
    summary: "A changelog may repeat its changes, so the last row of each primary key is kept in state.",
  },
  "table.exec.source.idle-timeout": {
    kind: durationKind,
    default: "0 ms",
    scope: "runtime",
    summary: "A source with no rows for this long stops holding back the watermark. Zero is never.",
  },
  "table.exec.state.ttl": {
    kind: durationKind,
    default: "0 ms",
    scope: "compiler",
    summary: "How long state is kept for a key that gets no rows. Zero is for ever.",
  },
  "table.local-time-zone": {
    kind: timeZoneKind,
    default: "default",
    scope: "runtime",
    summary: "The zone in which `TIMESTAMP_LTZ` values are cast, formatted and windowed.",
  },
  "table.optimizer.agg-phase-strategy": {
    kind: choiceKind("AUTO", "ONE_PHASE"),
    default: "AUTO",
    scope: "compiler",
    summary: "How many phases an aggregate has. The compiler always plans one.",
  },
  "table.plan.force-recompile": {
    kind: booleanKind,
    default: "false",
    scope: "compiler",
    summary: "`build` replaces a different plan, as with `--force`.",
  },
} as const satisfies Record<string, JobOption>;

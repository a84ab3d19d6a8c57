// How a job is planned, and what its operators do.
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  type JobOption,
  memorySizeKind,
  pathKind,
  timeZoneKind,
} from "./kinds.js";

export const tableOptions = {
  "execution.runtime-mode": {
    kind: choiceKind("STREAMING", "BATCH"),
    default: "STREAMING",
    scope: "compiler",
    summary: "How the job is planned. Only Flink compiles batch plans, which run without this option.",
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

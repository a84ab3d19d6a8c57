import { FLINK_TARGETS } from "../flink-releases.js";
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  type JobOption,
  positiveDurationKind,
  timeZoneKind,
} from "./kinds.js";

export const tableOptions = {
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
  "millrace.flink-version": {
    kind: choiceKind(...FLINK_TARGETS),
    default: "2.2",
    scope: "compiler",
    summary: "The release of Flink that the plan is for, as with `build --flink`.",
  },
  "table.dml-sync": {
    kind: booleanKind,
    default: "false",
    scope: "runtime",
    summary: "Whether `submit` waits for the job's end, as `run` always does.",
  },
  "table.exec.async-lookup.buffer-capacity": {
    kind: integerKind(1),
    default: "100",
    scope: "runtime",
    summary: "How many keys a lookup join asks for at once.",
  },
  "table.exec.async-lookup.timeout": {
    kind: positiveDurationKind,
    default: "3 min",
    scope: "runtime",
    summary: "How long the answer to a lookup may take.",
  },
  "table.exec.async-scalar.timeout": {
    kind: positiveDurationKind,
    default: "3 min",
    scope: "runtime",
    summary: "How long an asynchronous call may take, unless the function has a `timeout`.",
  },
  "table.exec.deduplicate.insert-update-after-sensitive-enabled": {
    kind: booleanKind,
    default: "true",
    scope: "compiler",
    summary:
      "Whether a deduplication marks a key's first row as an insert, even where nothing after it needs old rows.",
  },
  "table.exec.deduplicate.mini-batch.compact-changes-enabled": {
    kind: booleanKind,
    default: "false",
    scope: "compiler",
    summary: "Whether a deduplication in event time gives only the last version of each key in a mini-batch.",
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
  "table.exec.sink.keyed-shuffle": {
    kind: choiceKind("AUTO", "NONE", "FORCE"),
    default: "AUTO",
    scope: "compiler",
    summary:
      "Whether a cluster sends rows to a sink by its primary key. It is written into the plan's sinks.",
  },
  "table.exec.sink.nested-constraint-enforcer": {
    kind: choiceKind("IGNORE"),
    default: "IGNORE",
    scope: "compiler",
    summary: "Sinks check nulls and lengths only in whole columns.",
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
  "table.exec.sink.require-on-conflict": {
    kind: booleanKind,
    default: "false",
    scope: "compiler",
    summary:
      "Whether an INSERT whose rows update by another key than its table's must say ON CONFLICT. Flink's default is true, in 2.3.",
  },
  "table.exec.sink.upsert-materialize": {
    kind: choiceKind("AUTO", "NONE", "FORCE"),
    default: "AUTO",
    scope: "compiler",
    summary:
      "Whether a sink with a primary key keeps rows in state to put changes in order. `AUTO` does where needed.",
  },
  "table.exec.sort.default-limit": {
    kind: integerKind(-1),
    default: "-1",
    scope: "compiler",
    summary: "Above zero, the `limit` of a batch `orderBy` that has none.",
  },
  "table.exec.source.cdc-events-duplicate": {
    kind: booleanKind,
    default: "false",
    scope: "compiler",
    summary:
      "Whether a change log may repeat its changes. Unless this is given as false, the last row of each primary key is kept in state.",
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
    summary:
      "The zone in which `TIMESTAMP_LTZ` values are cast, formatted and windowed. Unless it is given, that is UTC.",
  },
} as const satisfies Record<string, JobOption>;

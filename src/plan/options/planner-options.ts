// Options that steer Flink's own planner. A plan from Flink has them compiled in, so `run` takes them along with it.
// Our compiler does not act on them, and refuses them.
import { booleanKind, choiceKind, integerKind, type JobOption, type OptionKind, textKind } from "./kinds.js";

function planner<Kind extends OptionKind<unknown>>(kind: Kind, summary: string): JobOption & { kind: Kind } {
  return { kind, scope: "planner", summary };
}

const count = integerKind(-1, Number.MAX_SAFE_INTEGER);

export const plannerOptions = {
  "table.exec.deduplicate.insert-update-after-sensitive-enabled": {
    ...planner(booleanKind, "Whether a deduplication marks the first row of a key as an insert."),
    default: "true",
  },
  "table.exec.deduplicate.mini-batch.compact-changes-enabled": planner(
    booleanKind,
    "Whether a deduplication in event time may skip versions within a mini-batch.",
  ),
  "table.exec.disabled-operators": planner(textKind, "Batch operators that must not be planned."),
  "table.exec.rank.topn-cache-size": planner(count, "How many rows of a top-N Flink caches."),
  "table.exec.sink.keyed-shuffle": planner(
    choiceKind("NONE", "AUTO", "FORCE"),
    "Whether rows reach a sink by its key.",
  ),
  "table.exec.sort.default-limit": planner(count, "The limit of a batch ORDER BY that has none."),
  "table.exec.unbounded-over.version": planner(
    integerKind(1, 2),
    "Which of Flink's operators runs an unbounded OVER.",
  ),
  "table.optimizer.adaptive-broadcast-join.strategy": planner(
    choiceKind("AUTO", "RUNTIME_ONLY", "NONE"),
    "When a batch join may turn into a broadcast.",
  ),
  "table.optimizer.distinct-agg.split.bucket-num": planner(
    count,
    "The buckets of a split DISTINCT aggregate.",
  ),
  "table.optimizer.distinct-agg.split.enabled": planner(
    booleanKind,
    "Whether a DISTINCT aggregate is split in two.",
  ),
  "table.optimizer.incremental-agg-enabled": planner(
    booleanKind,
    "Whether the middle phases of a split aggregate are one.",
  ),
  "table.optimizer.join-reorder-enabled": planner(booleanKind, "Whether joins are reordered."),
  "table.optimizer.join.broadcast-threshold": planner(
    count,
    "The most bytes of a join input that is broadcast.",
  ),
  "table.optimizer.multiple-input-enabled": planner(
    booleanKind,
    "Whether batch nodes are fused. A plan cannot be written with them.",
  ),
  "table.optimizer.non-deterministic-update.strategy": planner(
    choiceKind("IGNORE", "TRY_RESOLVE"),
    "Whether updates that may not repeat exactly are looked for.",
  ),
  "table.optimizer.reuse-sink-enabled": planner(booleanKind, "Whether inserts into one table share a sink."),
  "table.optimizer.reuse-source-enabled": planner(
    booleanKind,
    "Whether readers of one table share a source.",
  ),
  "table.optimizer.reuse-sub-plan-enabled": planner(
    booleanKind,
    "Whether identical parts of a plan are merged.",
  ),
  "table.optimizer.skewed-join-optimization.strategy": planner(
    choiceKind("AUTO", "FORCED", "NONE"),
    "When a skewed batch join is split.",
  ),
  "table.optimizer.source.report-statistics-enabled": planner(
    booleanKind,
    "Whether sources are asked for their size.",
  ),
} as const satisfies Record<string, JobOption>;

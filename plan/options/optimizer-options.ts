// What the optimizer may do. docs/reference/optimizer.md describes each rule.
import { commaListKind } from "./collections.js";
import { booleanKind, choiceKind, integerKind, type JobOption } from "./kinds.js";

function rule(summary: string, fallback = "true"): JobOption & { kind: typeof booleanKind; default: string } {
  return { kind: booleanKind, default: fallback, scope: "compiler", summary };
}

const BATCH_OPERATORS = [
  "NestedLoopJoin",
  "ShuffleHashJoin",
  "BroadcastHashJoin",
  "SortMergeJoin",
  "HashAgg",
  "SortAgg",
] as const;
export type BatchOperator = (typeof BATCH_OPERATORS)[number];

/** Flink has no switch for the rules whose keys start with "millrace". */
export const optimizerOptions = {
  "millrace.optimizer.constant-folding-enabled": rule(
    "Whether expressions of constants are computed by the build.",
  ),
  "millrace.optimizer.distinct-rewrite-enabled": rule(
    "Whether a batch DISTINCT aggregate hashes twice, instead of sorting.",
  ),
  "millrace.optimizer.exchange-removal-enabled": rule(
    "Whether batch rows that are together by a key are left where they are.",
  ),
  "millrace.optimizer.filter-pushdown-enabled": rule(
    "Whether conditions are tested as early as they can be.",
  ),
  "millrace.optimizer.join-choice-enabled": rule(
    "Whether a batch join holds its smaller side, and broadcasts a very small one.",
  ),
  "millrace.optimizer.projection-pushdown-enabled": rule(
    "Whether columns that nothing reads are dropped at the source.",
  ),
  "millrace.optimizer.sort-removal-enabled": rule("Whether batch rows that are in order are left unsorted."),
  "table.exec.disabled-operators": {
    kind: commaListKind(choiceKind(...BATCH_OPERATORS)),
    scope: "compiler",
    summary: "Batch operators that must not be planned. No plan has a `SortMergeJoin`.",
  },
  "table.optimizer.agg-phase-strategy": {
    kind: choiceKind("AUTO", "ONE_PHASE", "TWO_PHASE"),
    default: "AUTO",
    scope: "compiler",
    summary: "Whether an aggregate has a local phase. With `AUTO`, a batch one has at a parallelism above 1.",
  },
  "table.optimizer.distinct-agg.split.bucket-num": {
    kind: integerKind(1),
    default: "1024",
    scope: "compiler",
    summary: "The buckets of a split DISTINCT aggregate.",
  },
  "table.optimizer.distinct-agg.split.enabled": rule(
    "Whether a streaming DISTINCT aggregate is split in two, to spread a hot key.",
    "false",
  ),
  "table.optimizer.join-reorder-enabled": rule(
    "Whether batch inner joins are put in the cheapest order. Flink's default is false.",
  ),
  "table.optimizer.join.broadcast-threshold": {
    kind: integerKind(-1, Number.MAX_SAFE_INTEGER),
    default: "1048576",
    scope: "compiler",
    summary: "The most bytes of a batch join's input that is broadcast. -1 is never.",
  },
  "table.optimizer.reuse-source-enabled": rule("Whether the readers of one table share a source."),
  "table.optimizer.reuse-sub-plan-enabled": rule("Whether identical parts of a plan, sources too, run once."),
  "table.optimizer.source.predicate-pushdown-enabled": rule(
    "Whether a source passes over the partitions that a filter rules out.",
  ),
  "table.optimizer.source.report-statistics-enabled": rule(
    "Whether a batch table without `statistics` is judged by the size of its files.",
  ),
} as const satisfies Record<string, JobOption>;

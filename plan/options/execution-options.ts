// The job as a whole, and the memory, disk and code that run it.

import { commaListKind, listKind, mapKind } from "./collections.js";
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  type JobOption,
  memorySizeKind,
  numberKind,
  pathKind,
  textKind,
} from "./kinds.js";

export const executionOptions = {
  "execution.program-config.enabled": {
    kind: booleanKind,
    default: "true",
    scope: "runtime",
    summary:
      "Whether a job's own `config` may change an option. It counts only when it is set outside the job.",
  },
  "execution.program-config.wildcards": {
    kind: listKind,
    scope: "runtime",
    summary: "The keys that a job may set even so.",
  },
  "execution.runtime-mode": {
    kind: choiceKind("STREAMING", "BATCH"),
    default: "STREAMING",
    scope: "compiler",
    summary: "How the job is planned. A batch job reads all its input, and gives only final rows.",
  },
  "io.tmp.dirs": {
    kind: commaListKind(pathKind),
    scope: "runtime",
    summary:
      "The folders for rows and state that do not fit in memory, used in turn. By default, the system's.",
  },
  "millrace.late-rows.path": {
    kind: pathKind,
    scope: "runtime",
    summary: "A folder in which late rows are set aside, as with `onLate: { deadLetter }`.",
  },
  "millrace.on-late": {
    kind: choiceKind("drop", "fail", "dead-letter"),
    scope: "runtime",
    summary:
      "What becomes of a late row, where its table has no `onLate`. `dead-letter` goes with `millrace.late-rows.path`.",
  },
  "millrace.semantics": {
    kind: choiceKind("typescript", "sql"),
    scope: "runtime",
    summary:
      "With `typescript`, which a job from the SDK has, an overflow fails and casts read ISO 8601. With `sql`, both are as on Flink.",
  },
  "millrace.strict": {
    kind: booleanKind,
    default: "false",
    scope: "runtime",
    summary: "Reads only what Flink would, as with `--strict`.",
  },
  "parallelism.default": {
    kind: integerKind(1),
    default: "1",
    scope: "compiler",
    summary:
      "How many [threads](../guide/threads.md) run the job, or copies of each operator on a cluster. Left out, threads do only what cannot change the output. Above 1, batch aggregates are planned in two phases.",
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
  "pipeline.max-parallelism": {
    kind: integerKind(-1, 2 ** 15),
    default: "-1",
    scope: "runtime",
    summary:
      "The number of key groups, and so the highest parallelism. Unless it is above zero, there are 128.",
  },
  "pipeline.name": {
    kind: textKind,
    scope: "runtime",
    summary:
      "What the job is called in `explain` and in its checkpoints. By default, the name of the pipeline.",
  },
  "pipeline.operator-chaining.enabled": {
    kind: booleanKind,
    default: "true",
    scope: "runtime",
    summary:
      "Whether operators share a generated function. Without, each has its own, which a profile can tell apart.",
  },
  "table.exec.resource.default-parallelism": {
    kind: integerKind(-1),
    default: "-1",
    scope: "compiler",
    summary: "Above zero, it takes the place of `parallelism.default`.",
  },
  "table.exec.simplify-operator-name-enabled": {
    kind: booleanKind,
    default: "true",
    scope: "runtime",
    summary: "Whether a failure names its step briefly. If not, it adds all that the step does.",
  },
  "table.exec.sort.max-num-file-handles": {
    kind: integerKind(2),
    default: "128",
    scope: "runtime",
    summary: "The most sorted runs that are merged at once. More than that are merged in stages.",
  },
  "table.exec.spill-compression.block-size": {
    kind: memorySizeKind,
    default: "64 kb",
    scope: "runtime",
    summary: "About how many bytes of rows are put on disk together.",
  },
  "table.exec.spill-compression.enabled": {
    kind: booleanKind,
    default: "false",
    scope: "runtime",
    summary:
      "Whether those blocks are deflated. Flink's default is true: a local disk is faster than deflate.",
  },
  "table.generated-code.max-length": {
    kind: integerKind(1),
    default: "64000",
    scope: "runtime",
    summary:
      "Past this many characters, a generated function takes in no more operators. Flink's default is 4000.",
  },
  "taskmanager.memory.managed.fraction": {
    kind: numberKind(0, 1),
    default: "0.25",
    scope: "runtime",
    summary:
      "The share of the machine's memory that keyed state has before it uses the disk, and of the heap for batch sorts, joins and aggregates. Flink's default is 0.4.",
  },
  "taskmanager.memory.managed.size": {
    kind: memorySizeKind,
    scope: "runtime",
    summary: "That memory as a size, in place of the share.",
  },
} as const satisfies Record<string, JobOption>;

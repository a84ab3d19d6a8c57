// Checkpoints, recovery and the state back end.
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  type JobOption,
  memorySizeKind,
  pathKind,
  positiveDurationKind,
} from "./kinds.js";

export const stateOptions = {
  "execution.checkpointing.create-subdir": {
    kind: booleanKind,
    default: "false",
    scope: "runtime",
    summary: "Whether checkpoints go in a subfolder named after the job. Flink's default is true.",
  },
  "execution.checkpointing.dir": {
    kind: pathKind,
    scope: "runtime",
    summary: "The folder for checkpoints. A job resumes from the newest one there.",
  },
  "execution.checkpointing.externalized-checkpoint-retention": {
    kind: choiceKind("RETAIN_ON_CANCELLATION", "DELETE_ON_CANCELLATION", "NO_EXTERNALIZED_CHECKPOINTS"),
    default: "RETAIN_ON_CANCELLATION",
    scope: "runtime",
    summary:
      "Whether checkpoints outlive the job, are deleted unless it fails, or are always deleted. Flink's default is the last.",
  },
  "execution.checkpointing.snapshot-compression": {
    kind: booleanKind,
    default: "false",
    scope: "runtime",
    summary:
      "Whether checkpoints and savepoints compress their keyed state. A restart then unpacks it first.",
  },
  "execution.checkpointing.incremental": {
    kind: booleanKind,
    default: "true",
    scope: "runtime",
    summary:
      "Whether a checkpoint writes only what changed. Without it, each stands alone. Flink's default is false.",
  },
  "execution.checkpointing.interval": {
    kind: positiveDurationKind,
    scope: "runtime",
    summary: "The time between checkpoints. Without it, one is taken only when the job ends or is stopped.",
  },
  "execution.checkpointing.min-pause": {
    kind: durationKind,
    default: "0 ms",
    scope: "runtime",
    summary: "The least time from the end of one checkpoint to the start of the next.",
  },
  "execution.checkpointing.num-retained": {
    kind: integerKind(1),
    default: "1",
    scope: "runtime",
    summary: "How many checkpoints are kept.",
  },
  "execution.checkpointing.savepoint-dir": {
    kind: pathKind,
    scope: "runtime",
    summary: "A job that is stopped also writes a savepoint in this folder.",
  },
  "execution.checkpointing.timeout": {
    kind: positiveDurationKind,
    default: "10 min",
    scope: "runtime",
    summary: "A periodic checkpoint that takes longer is discarded and counts as failed.",
  },
  "execution.checkpointing.tolerable-failed-checkpoints": {
    kind: integerKind(0),
    default: "0",
    scope: "runtime",
    summary: "How many checkpoints in a row may fail before the job does.",
  },
  "execution.state-recovery.ignore-unclaimed-state": {
    kind: booleanKind,
    default: "false",
    scope: "runtime",
    summary: "State that no operator claims is dropped, as with `--allow dropped`.",
  },
  "execution.state-recovery.path": {
    kind: pathKind,
    scope: "runtime",
    summary: "The savepoint to start from, as with `--from`.",
  },
  "state.backend.rocksdb.localdir": {
    kind: pathKind,
    scope: "runtime",
    summary: "Where state that does not fit in memory goes. By default, the first of `io.tmp.dirs`.",
  },
  "state.backend.rocksdb.writebuffer.size": {
    kind: memorySizeKind,
    default: "64 mb",
    scope: "runtime",
    summary: "With `rocksdb`, about how much of each operator's state stays in memory.",
  },
  "state.backend.type": {
    kind: choiceKind("hashmap", "rocksdb"),
    default: "hashmap",
    scope: "runtime",
    summary:
      "With `hashmap`, state goes to disk only when memory is short. `rocksdb` keeps little in memory.",
  },
} as const satisfies Record<string, JobOption>;

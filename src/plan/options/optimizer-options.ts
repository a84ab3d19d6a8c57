// What the optimizer may do. docs/optimizer.md describes each rule.
import { choiceKind, type JobOption } from "./kinds.js";

export const optimizerOptions = {
  "table.optimizer.agg-phase-strategy": {
    kind: choiceKind("AUTO", "ONE_PHASE"),
    default: "AUTO",
    scope: "compiler",
    summary: "How many phases an aggregate has. The compiler always plans one.",
  },
} as const satisfies Record<string, JobOption>;

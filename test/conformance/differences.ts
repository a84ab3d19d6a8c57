// The recordings that rest on a fault of Flink's, each with its reason and with our answer in place of Flink's.
import type { Recording } from "./corpus.js";

export const DIFFERENCES: Readonly<Record<string, { reason: string; ours: Partial<Recording> }>> = {
  "more-operators/late-rows-in-a-hop": {
    reason: "Flink leaves late rows out of windows, and ends with status 0.",
    ours: { changelog: undefined, error: "rows of hasty came too late" },
  },
  "format-json/big-numbers": {
    reason: "999.995 rounds to 1000.00, which a DECIMAL(5, 2) cannot hold. Flink reads it as null.",
    ours: {
      changelog: undefined,
      error: 'numbers.json:6: column "c": cannot read "999.995" as DECIMAL(5, 2)',
    },
  },
};

// The recordings that rest on a fault of Flink's, each with its reason and with our answer in place of Flink's.
import { readFileSync } from "node:fs";
import type { Recording } from "./corpus.js";

export const DIFFERENCES: Readonly<Record<string, { reason: string; ours: Partial<Recording> }>> = {
  "more-operators/late-rows-in-a-hop": {
    reason: "Flink leaves late rows out of windows, and ends with status 0.",
    ours: { changelog: undefined, error: "of hasty came too late" },
  },
  "flink-2.3/more-time/epoch-numbers": {
    reason: "Flink 2.3 puts 0.249999872 s in a TIMESTAMP_LTZ(3), where 2.2 has the 0.25 s that it was given.",
    ours: JSON.parse(
      readFileSync(new URL("recorded/more-time/epoch-numbers.expected.json", import.meta.url), "utf8"),
    ),
  },
  "flink-1.18/changelog/normalize": {
    reason: "Flink 1.18 sends on an update that changes nothing. Later releases leave it out.",
    ours: { ordered: false },
  },
  "format-json/big-numbers": {
    reason: "999.995 rounds to 1000.00, which a DECIMAL(5, 2) cannot hold. Flink reads it as null.",
    ours: {
      changelog: undefined,
      error: 'numbers.json:6: column "c": cannot read "999.995" as DECIMAL(5, 2)',
    },
  },
};

type Correction = readonly [flinks: RegExp, ours: string];

/** Where our SQL front end departs from Flink's planner: the reason, and what it changes in Flink's rows or types. */
export const SQL_DIFFERENCES: Readonly<
  Record<string, { reason: string; rows?: Correction; types?: Correction }>
> = {
  "more-text/chance": {
    reason: "Flink's planner folds UUID() = UUID() to TRUE, though each call gives another value.",
    rows: [/true\]$/, "false]"],
  },
  "more-operators/group-window-clocks": {
    reason: "Flink gives null for the processing time of a window over event time.",
    rows: [/null\]$/, "true]"],
    types: [/BOOLEAN$/, "BOOLEAN NOT NULL"],
  },
  "over/lag": {
    reason: "Flink takes LAG with a default for NOT NULL, though the earlier row may hold a null.",
    types: [/BIGINT NOT NULL$/, "BIGINT"],
  },
  "more-operators/batch-places": {
    reason: "Flink takes LEAD with a default for NOT NULL, though the later row may hold a null.",
    types: [/; INT NOT NULL/, "; INT"],
  },
};

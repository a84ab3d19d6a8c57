// A random query with random data, which has one right answer. The seed decides all of it.
import { BATCH_PLANNING } from "../../tools/flink/driver.js";
import { Dice } from "./dice.js";
import type { Family, Relation } from "./relation.js";
import { tableFamilies } from "./table-families.js";
import { randomTables, type Table } from "./tables.js";
import { timeFamilies } from "./time-families.js";

export const FAMILIES: Record<string, Family> = { ...tableFamilies, ...timeFamilies };

export interface RandomQuery {
  readonly config: Record<string, string>;
  readonly tables: readonly Table[];
  readonly sql: string;
  readonly families: ReadonlySet<string>;
}

const MINI_BATCH = {
  "table.exec.mini-batch.enabled": "true",
  "table.exec.mini-batch.size": "4",
  "table.exec.mini-batch.allow-latency": "1 s",
};

function randomConfig(
  dice: Dice,
  isBatch: boolean,
  families: ReadonlySet<string>,
  hasUnkeyedChanges: boolean,
): Record<string, string> {
  const sometimes = (share: number, options: object) => (dice.chance(share) ? options : {});
  const onePhase = sometimes(0.3, { "table.optimizer.agg-phase-strategy": "ONE_PHASE" });
  if (isBatch) {
    const disabled = dice.pick("SortMergeJoin", "SortMergeJoin,HashAgg", "SortMergeJoin,BroadcastHashJoin");
    return { ...BATCH_PLANNING, ...onePhase, "table.exec.disabled-operators": disabled };
  }
  return {
    ...onePhase,
    // With mini-batches, Flink loses rows in a sort by time.
    ...sometimes(families.has("temporalSort") ? 0 : 0.3, {
      ...MINI_BATCH,
      ...sometimes(0.4, { "table.optimizer.distinct-agg.split.enabled": "true" }),
    }),
    ...sometimes(hasUnkeyedChanges ? 0 : 0.5, { "table.exec.source.cdc-events-duplicate": "true" }),
    ...sometimes(0.15, { "table.exec.state.ttl": "1 h" }),
  };
}

/** Data files get paths that start with `prefix`. */
export function randomQuery(seed: number, prefix: string): RandomQuery {
  const dice = new Dice(seed);
  const isBatch = dice.chance(0.25);
  const hasLateRows = !isBatch && dice.chance(0.15);
  const views: string[] = [];
  const families = new Set<string>();

  const meets = (timed: Relation["timed"], need: Relation["timed"]) =>
    !need || timed === "unique" || timed === need;

  function relation(depth: number, need: Relation["timed"]): Relation {
    if (depth === 0) {
      if (!need && !isBatch && dice.chance(0.6))
        return { sql: `SELECT k, s, v, d FROM ${dice.pick("changes", "changes", "versions")}` };
      return { sql: `SELECT k, s, v, d, ts FROM ${dice.pick("events_a", "events_b")}`, timed: "unique" };
    }
    const candidates = Object.entries(FAMILIES).filter(
      ([, family]) =>
        meets(family.timed, need) &&
        family.only !== (isBatch ? "streaming" : "batch") &&
        !(hasLateRows && family.hasTwoInputs),
    );
    const [name, family] = dice.pick(...candidates);
    let inputs = 0;
    const input = (wanted?: Relation["timed"]) => {
      const { sql, timed } = relation(inputs++ === 0 ? depth - 1 : dice.whole(0, depth - 1), wanted);
      views.push(`r${views.length} AS (${sql})`);
      return { name: `r${views.length - 1}`, timed };
    };
    const before = { views: views.length, families: [...families] };
    const made = family.make({ dice, isBatch, input });
    if (meets(made.timed, need)) {
      families.add(name);
      return made;
    }
    views.length = before.views;
    for (const added of families) if (!before.families.includes(added)) families.delete(added);
    return relation(depth, need);
  }

  const { sql } = relation(dice.whole(2, 3), undefined);
  const text = `WITH ${views.join(",\n")}\n${sql}`;
  const tables = randomTables(dice, prefix, hasLateRows).filter(({ name }) => text.includes(` ${name}`));
  return {
    config: randomConfig(dice, isBatch, families, text.includes(" changes")),
    tables,
    sql: text,
    families,
  };
}

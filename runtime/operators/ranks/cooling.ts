// Packs the rankings that a top-N has finished with. Most keys are busy for a while, and then never seen again.

import type { DataType } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import { Queue } from "../../state/queue.js";
import { RowChains } from "../../state/row-chains.js";
import type { Entry, StateField } from "../../state/state.js";
import type { Row, Value } from "../../values/value.js";
import type { Ranking } from "./ranking.js";

/** Few enough that their rows are freed by the garbage collector's young generation. */
const NEWEST_KEYS = 512;

/** A number is a chain of packed rows. */
type Held = Ranking | number | null;

export interface Rankings {
  readonly field: StateField;
  of(entry: Entry): Ranking;
}

/** For the field `rows`, of entries that are removed only when they are empty. A key that does come back stays unpacked, so none is packed twice. */
export function coolingRankings(types: readonly DataType[], create: () => Ranking): Rankings {
  const chains = new RowChains(types);
  let newest = new Queue<Entry>();
  const rowsIn = (held: Held): Row[] =>
    typeof held === "number" ? chains.toArray(held) : (held?.toArray() ?? []);
  const pack = (rows: Row[]): Value => chains.chainOf(rows);

  return {
    field: {
      name: js`rows`,
      initial: null,
      parts: [{ name: "rows", save: rowsIn, revive: pack }],
      clear() {
        chains.clear();
        newest = new Queue();
      },
    },
    of(entry) {
      const held = entry.rows as Held;
      if (held !== null && typeof held === "object") return held;
      const ranking = create();
      for (const row of rowsIn(held)) ranking.add(row);
      entry.rows = ranking as object as Value;
      if (held === null) newest.push(entry);
      if (newest.size > NEWEST_KEYS) {
        const oldest = newest.shift()!;
        oldest.rows = pack(rowsIn(oldest.rows as Held));
      }
      return ranking;
    },
  };
}

// What the generator knows of a query, and the small pieces of SQL that every family uses.
import type { Dice } from "./dice.js";

export interface Relation {
  /** A query with the columns k, s, v and d, and ts if it is `timed`. */
  readonly sql: string;
  /** `unique`: no two rows with one k have one time, so their order is certain. */
  readonly timed?: "unique" | "tied" | undefined;
}

export interface Scope {
  readonly dice: Dice;
  readonly isBatch: boolean;
  /** Gives the name of a random relation. */
  input(need?: Relation["timed"]): { name: string; timed: Relation["timed"] };
}

export interface Family {
  /** The best that its result can be. */
  readonly timed?: Relation["timed"];
  readonly only?: "batch" | "streaming";
  /** With several inputs, which rows are late depends on how Flink interleaves them. */
  readonly hasTwoInputs?: boolean;
  make(scope: Scope): Relation;
}

export const ALL = "k, s, v, d";

export function columns(k: string, s: string, v: string, d: string, ts?: string) {
  const cast = `CAST(${k} AS INT) AS k, CAST(${s} AS STRING) AS s, CAST(${v} AS BIGINT) AS v, CAST(${d} AS DECIMAL(10, 2)) AS d`;
  return ts ? `${cast}, ${ts} AS ts` : cast;
}

export const seconds = (count: number) => `INTERVAL '${count}' SECOND`;

export function predicate(dice: Dice) {
  return dice.pick(
    "v > 1",
    "s <> 'a'",
    "k IS NOT NULL",
    "d < 150",
    "v IN (1, 2, 3, 5, 8) OR s = 'b'",
    "MOD(v, 3) <> 0",
  );
}

/** Three aggregates, to serve as s, v and d. `over` follows each call. */
export function metrics(dice: Dice, over = ""): [string, string, string] {
  const plain = ["COUNT(*)", "COUNT(s)", "SUM(v)", "MIN(v)", "MAX(v)", "AVG(v)"];
  const grouped = [
    "COUNT(DISTINCT v)",
    "SUM(DISTINCT v)",
    "COUNT(*) FILTER (WHERE v > 3)",
    "COUNT(DISTINCT s) FILTER (WHERE d > 0)",
  ];
  return [
    dice.pick("MIN(s)", "MAX(s)", "COUNT(d)") + over,
    dice.pick(...plain, ...(over ? [] : grouped)) + over,
    dice.pick("SUM(d)", "MIN(d)", "MAX(d)", "AVG(d)") + over,
  ];
}

/** An order in which only identical rows tie. */
export function totalOrder(dice: Dice) {
  const keys = dice.pick(["v", "d", "s", "k"], ["d", "s", "k", "v"], ["s", "v", "k", "d"]);
  return keys.map((key) => key + dice.pick("", " DESC", " NULLS LAST", " DESC NULLS FIRST")).join(", ");
}

export function joinCondition(dice: Dice) {
  const keys = dice.pick(
    "l.k = r.k",
    "l.k = r.k",
    "l.k = r.k AND l.s = r.s",
    "l.k IS NOT DISTINCT FROM r.k",
    "l.v = r.v",
  );
  return keys + dice.pick("", "", " AND l.d < r.d", " AND l.v + r.v > 6");
}

export function joinedColumns(dice: Dice, ts?: string) {
  return columns(
    dice.pick("l.k", "r.k", "COALESCE(l.k, r.k)"),
    dice.pick("l.s", "r.s"),
    dice.pick("l.v", "r.v", "l.v + r.v"),
    "r.d",
    ts,
  );
}

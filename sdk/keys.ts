// Sort keys and grouping sets.
import { checkKeys } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import { choiceKind, parseOption } from "../plan/options/kinds.js";
import { dataIn, expectData, holding, type SortKeyData } from "./steps.js";

declare const sortedBy: unique symbol;
declare const groupedBy: unique symbol;

export interface Direction<out Name extends string> {
  readonly [sortedBy]: Name;
}

/** A name alone sorts upward. */
export type SortKey<R> = (keyof R & string) | Direction<keyof R & string>;

export interface GroupingSets<out Name extends string> {
  readonly [groupedBy]: Name;
}

interface NullOrder {
  /** By default null is the least value: first going up, and last going down. */
  readonly nulls?: "first" | "last";
}

function direction<Name extends string>(
  column: Name,
  isAscending: boolean,
  options: NullOrder,
): Direction<Name> {
  checkKeys("a sort key", options, ["nulls"]);
  const nullIsLast =
    options.nulls === undefined
      ? !isAscending
      : parseOption("nulls", choiceKind("first", "last"), options.nulls) === "last";
  return holding("sort key", { column, isAscending, nullIsLast }) as Direction<Name>;
}

/** `orders.orderBy(asc("coupon", { nulls: "last" })).limit(10)` */
export function asc<const Name extends string>(column: Name, options: NullOrder = {}): Direction<Name> {
  return direction(column, true, options);
}

/** `orders.topN(3, { orderBy: [desc("amount")] })` */
export function desc<const Name extends string>(column: Name, options: NullOrder = {}): Direction<Name> {
  return direction(column, false, options);
}

export function sortKeys(keys: unknown): SortKeyData[] {
  if (!Array.isArray(keys) || keys.length === 0)
    refuse("bad-argument", "an order takes a list of one or more columns.");
  return keys.map((key) =>
    typeof key === "string"
      ? dataIn(asc(key), "sort key")!
      : expectData(key, "sort key", "this part of the order"),
  );
}

const MOST_SETS = 64;

/** A group for each of these lists of keys. The keys that a list leaves out are null: `groupingSets(["user"], ["city"], [])` */
export function groupingSets<const Name extends string>(
  ...sets: [readonly Name[], ...(readonly Name[])[]]
): GroupingSets<Name> {
  if (sets.length > MOST_SETS)
    refuse("limit", `there are ${sets.length} grouping sets. The limit is ${MOST_SETS}.`);
  return holding(
    "grouping sets",
    sets.map((set) => [...set]),
  ) as GroupingSets<Name>;
}

/** Subtotals, from all the keys down to none: `orders.groupBy(rollup("country", "city"))` */
export function rollup<const Name extends string>(...keys: [Name, ...Name[]]): GroupingSets<Name> {
  return groupingSets<Name>(keys, ...keys.map((_, dropped) => keys.slice(0, keys.length - 1 - dropped)));
}

/** A group for every choice of the keys: `orders.groupBy(cube("user", "coupon"))` */
export function cube<const Name extends string>(...keys: [Name, ...Name[]]): GroupingSets<Name> {
  if (2 ** keys.length > MOST_SETS) refuse("limit", `a cube takes up to ${Math.log2(MOST_SETS)} keys.`);
  const [all, ...rest] = Array.from({ length: 2 ** keys.length }, (_, omitted) =>
    keys.filter((_key, index) => ((omitted >> index) & 1) === 0),
  );
  return groupingSets<Name>(all!, ...rest);
}

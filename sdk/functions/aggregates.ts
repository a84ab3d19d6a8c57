// The functions of many rows, for `aggregate`, `over` and patterns.
import type { Plain, TimeAttribute } from "../row-types.js";
import { type Absent, lowered, type NullIfAbsent, type Ordered } from "./lowered.js";

export interface AggregateOptions {
  /** Only the rows for which this is true count. */
  readonly where: boolean | Absent;
}

/** With `distinct`, each value counts once. */
type DistinctOptions =
  | (AggregateOptions & { readonly distinct?: boolean })
  | { readonly distinct: boolean; readonly where?: never };

/** Null when no row has a value. */
type Summary<T, Result, Options> =
  Result | NullIfAbsent<T> | (Options extends AggregateOptions ? null : never);

/** `count()` counts rows, `count(o.coupon)` values that are not null, and `count({ where })` some rows. */
export const count: (
  valueOrOptions?: AggregateOptions | Ordered | object | Absent,
  options?: AggregateOptions,
) => number = lowered("count");

/** The number of different values, not counting null: `countDistinct(o.user, { where: o.amount > 100 })` */
export const countDistinct: (value: unknown, options?: AggregateOptions) => number = lowered("countDistinct");

type Numeric = <T extends number | Absent, Options extends DistinctOptions | undefined = undefined>(
  value: T,
  options?: Options,
) => Summary<T, number, Options>;

/** `sum(o.amount)`. Integers sum as BIGINT, and decimals exactly. */
export const sum: Numeric = lowered("sum");

/** `avg(o.delay)`. DOUBLE on integers. */
export const avg: Numeric = lowered("avg");

type Spread = (
  value: number | Absent,
  options?: Partial<AggregateOptions> & { readonly population?: boolean },
) => number | null;

/** Of a sample, and so null for one row, unless `population` is set: `variance(o.delay)` */
export const variance: Spread = lowered("variance");

/** The root of `variance`: `stddev(o.delay, { population: true })` */
export const stddev: Spread = lowered("stddev");

/** Exact, and interpolated between two values: `percentile(o.delay, 0.95)` */
export const percentile: <
  T extends number | Absent,
  Options extends AggregateOptions | undefined = undefined,
>(
  value: T,
  fraction: number,
  options?: Options,
) => Summary<T, number, Options> = lowered("percentile");

/** As `countDistinct`, to within about 1%, in 16 kB for each group: `approxCountDistinct(o.user)` */
export const approxCountDistinct: typeof countDistinct = lowered("approxCountDistinct");

/** As `percentile`, of the values rounded to three digits, so that its state stays small: `approxPercentile(o.ms, 0.95)` */
export const approxPercentile: typeof percentile = lowered("approxPercentile");

type Extreme = <T extends Ordered | Absent, Options extends AggregateOptions | undefined = undefined>(
  value: T,
  options?: Options,
) => Summary<T, Plain<NonNullable<T>>, Options>;

/** `min(o.at)` */
export const min: Extreme = lowered("min");

/** `max(o.amount)` */
export const max: Extreme = lowered("max");

/** The texts in the order of their arrival, with a separator between: `listAgg(o.page, " > ")` */
export const listAgg: <T extends string | Absent, Options extends DistinctOptions | undefined = undefined>(
  value: T,
  separator: string,
  options?: Options,
) => Summary<T, string, Options> = lowered("listAgg");

/** The values in the order of their arrival: `arrayAgg(o.page, { distinct: true })` */
export const arrayAgg: <T, Options extends DistinctOptions | undefined = undefined>(
  value: T,
  options?: Options,
) => Summary<T, Plain<NonNullable<T>>[], Options> = lowered("arrayAgg");

/** How often each value occurs: `collect(o.page)` */
export const collect: <T>(value: T, options?: AggregateOptions) => Map<Plain<NonNullable<T>>, number> =
  lowered("collect");

/** With grouping sets: 1 in a subtotal that leaves this key out, and otherwise 0. `grouping(o.city)` */
export const grouping: (key: unknown) => number = lowered("grouping");

type Ends = <
  T extends Ordered | Absent,
  Options extends AggregateOptions | { readonly offset: number } | undefined = undefined,
>(
  value: T,
  options?: Options,
) => Plain<NonNullable<T>> | NullIfAbsent<T> | (Options extends object ? null : never);

/** The first value to arrive that is not null. In a pattern, that of a variable's first row: `first(m.small.at)` */
export const first: Ends = lowered("first");

/** The opposite of `first`. In a pattern, `last(m.dip.price, { offset: 1 })` is that of the row before the last. */
export const last: Ends = lowered("last");

/** In a pattern's `select`: the time of the match's last row, on which windows can be built. `{ at: matchTime() }` */
export const matchTime: () => TimeAttribute = lowered("matchTime");

type Neighbour = <T>(value: T, options?: { readonly offset: number }) => Plain<NonNullable<T>> | null;

/** In `over`: the value in the row before, or `offset` rows before, and null if there is none. `lag(o.amount)` */
export const lag: Neighbour = lowered("lag");

/** In `over`, in batch mode: the opposite of `lag`. `lead(o.at)` */
export const lead: Neighbour = lowered("lead");

/** In `over`: the row's place in its partition, from 1. `rowNumber()` */
export const rowNumber: () => number = lowered("rowNumber");

/** In `over`, in batch mode: as `rowNumber`, but rows that tie share the first of their places. `rank()` */
export const rank: () => number = lowered("rank");

/** As `rank`, with no gap after a tie. `denseRank()` */
export const denseRank: () => number = lowered("denseRank");

/** In `over`, in batch mode: `rank`, scaled to go from 0 to 1. `percentRank()` */
export const percentRank: () => number = lowered("percentRank");

/** In `over`, in batch mode: the share of the rows that come no later than this one. `cumeDist()` */
export const cumeDist: () => number = lowered("cumeDist");

/** In `over`, in batch mode: which of so many equal parts the row is in, from 1. `ntile(4)` */
export const ntile: (parts: number) => number = lowered("ntile");

// Casts, numbers, and arrays and maps.
import type { ColumnType } from "../column-types.js";
import { type Absent, lowered, type NullIfAbsent, type Ordered, type Strict } from "./lowered.js";

/** SQL's CAST: `cast(o.id, t.string())`. A value that cannot be converted fails the job. */
export const cast: <V, T>(value: V, type: ColumnType<T>) => T | NullIfAbsent<V> = lowered("cast");

/** As `cast`, but a value that cannot be converted gives null: `tryCast(o.cell, t.int())` */
export const tryCast: <T>(value: unknown, type: ColumnType<T>) => T | null = lowered("tryCast");

/** As a key of a join: equal, or both null. `on: (a, b) => notDistinct(a.coupon, b.coupon)` */
export const notDistinct: <T extends Ordered | Absent>(a: T, b: T) => boolean = lowered("notDistinct");

type Rounding = <T extends number | Absent>(value: T, digits?: number) => number | NullIfAbsent<T>;

/** Rounds halves away from zero, to a constant number of digits after the point: `round(o.net, 2)` */
export const round: Rounding = lowered("round");

/** Drops the digits after so many: `truncate(o.net, 2)` */
export const truncate: Rounding = lowered("truncate");

/** From 0 up to 1. A constant seed repeats the sequence: `random() < 0.01` */
export const random: (seed?: number) => number = lowered("random");

/** A whole number from 0 up to, but not including, the bound: `randomInt(6)` */
export const randomInt: Strict<[bound: number], number> = lowered("randomInt");

/** Java's hash code, without its sign: `hashCode(o.user) % 16` */
export const hashCode: Strict<[value: Ordered], number> = lowered("hashCode");

type List = readonly unknown[] | Absent;
type ElementOf<Given> = Given extends readonly (infer Element)[] ? Element : never;
type OfTwo = <A extends List, B extends List>(a: A, b: B) => ElementOf<A | B>[] | NullIfAbsent<A | B>;

/** Keeps the first of each element: `arrayDistinct(c.tags)` */
export const arrayDistinct: <A extends List>(array: A) => ElementOf<A>[] | NullIfAbsent<A> =
  lowered("arrayDistinct");

/** Sorts upward, or downward if `ascending` is false. Null is the least: `arraySort(c.scores, false)` */
export const arraySort: <A extends List>(array: A, ascending?: boolean) => ElementOf<A>[] | NullIfAbsent<A> =
  lowered("arraySort");

/** Without the elements that equal a value: `arrayRemove(c.tags, "test")` */
export const arrayRemove: <A extends List>(
  array: A,
  element: ElementOf<A>,
) => ElementOf<A>[] | NullIfAbsent<A> = lowered("arrayRemove");

/** Null for an empty array: `arrayMin(c.scores)` */
export const arrayMin: <A extends List>(array: A) => ElementOf<A> | null = lowered("arrayMin");

/** Null for an empty array: `arrayMax(c.scores)` */
export const arrayMax: <A extends List>(array: A) => ElementOf<A> | null = lowered("arrayMax");

/** The distinct elements of both: `arrayUnion(c.tags, ["new"])` */
export const arrayUnion: OfTwo = lowered("arrayUnion");

/** The elements that are in both: `arrayIntersect(c.tags, u.interests)` */
export const arrayIntersect: OfTwo = lowered("arrayIntersect");

/** The first, less one element for each of the second: `arrayExcept(c.tags, ["test"])` */
export const arrayExcept: OfTwo = lowered("arrayExcept");

type Dictionary = ReadonlyMap<unknown, unknown> | Absent;
type KeyOf<Given> = Given extends ReadonlyMap<infer Key, unknown> ? Key : never;
type ValueOf<Given> = Given extends ReadonlyMap<unknown, infer Value> ? Value : never;

/** `mapKeys(c.options)` */
export const mapKeys: <M extends Dictionary>(map: M) => KeyOf<M>[] | NullIfAbsent<M> = lowered("mapKeys");

/** `mapValues(c.options)` */
export const mapValues: <M extends Dictionary>(map: M) => ValueOf<M>[] | NullIfAbsent<M> =
  lowered("mapValues");

/** `mapEntries(c.options)[0]?.key` */
export const mapEntries: <M extends Dictionary>(
  map: M,
) => { key: KeyOf<M>; value: ValueOf<M> }[] | NullIfAbsent<M> = lowered("mapEntries");

/** Arrays of different lengths fail the job: `mapFromArrays(c.names, c.scores)` */
export const mapFromArrays: <K extends List, V extends List>(
  keys: K,
  values: V,
) => Map<ElementOf<K>, ElementOf<V>> | NullIfAbsent<K | V> = lowered("mapFromArrays");

/** The entries of both. The second wins: `mapUnion(c.defaults, c.options)` */
export const mapUnion: <A extends Dictionary, B extends Dictionary>(
  a: A,
  b: B,
) => Map<KeyOf<A | B>, ValueOf<A | B>> | NullIfAbsent<A | B> = lowered("mapUnion");

// Arrays and maps. Two nulls are the same element here.
import { DataError } from "../errors.js";
import { compareValues } from "../values/ordering.js";
import { sameValue, type Value, valueKey } from "../values/value.js";

type ValueMap = Map<Value, Value>;

export function withoutRepeats(elements: readonly Value[]): Value[] {
  return [...new Map(elements.map((element) => [valueKey(element), element])).values()];
}

/** The distinct elements of `first` that are in `second`, or that are not. */
export function sift(first: readonly Value[], second: readonly Value[], keepsShared: boolean): Value[] {
  const others = new Set(second.map(valueKey));
  return withoutRepeats(first).filter((element) => others.has(valueKey(element)) === keepsShared);
}

/** Positions count from 1, or back from the end, and both ends are included. */
export function sliceArray(elements: readonly Value[], start: number, end = elements.length): Value[] {
  const fromStart = (position: number): number => (position < 0 ? position + elements.length + 1 : position);
  return elements.slice(
    Math.max(1, fromStart(start)) - 1,
    fromStart(end) === 0 ? 1 : Math.max(0, fromStart(end)),
  );
}

export function sortArray(elements: readonly Value[], isAscending = true, nullsFirst = isAscending): Value[] {
  const present = elements.filter((element) => element !== null);
  present.sort(isAscending ? compareValues : (a, b) => compareValues(b, a));
  const nulls = elements.filter((element) => element === null);
  return nullsFirst ? [...nulls, ...present] : [...present, ...nulls];
}

export function extremeOf(elements: readonly Value[], sign: 1 | -1): Value {
  const isBetter = (element: Value, best: Value): boolean =>
    element !== null && (best === null || sign * compareValues(element, best) > 0);
  return elements.reduce((best, element) => (isBetter(element, best) ? element : best), null);
}

export function onlyElement(elements: readonly Value[]): Value {
  if (elements.length > 1)
    throw new DataError(`ELEMENT takes an array of one element, not of ${elements.length}.`);
  return elements[0] ?? null;
}

/** A `Map` tells nested keys apart by identity, so those are searched for. */
function ownKey(map: ValueMap, key: Value): Value {
  return typeof key === "object" && key !== null
    ? ([...map.keys()].find((known) => sameValue(known, key)) ?? key)
    : key;
}

export function lookUp(map: ValueMap, key: Value): Value {
  return map.get(ownKey(map, key)) ?? null;
}

/** Of two entries with one key, the later counts. */
export function mapOf(entries: Iterable<readonly Value[]>): ValueMap {
  const map: ValueMap = new Map();
  for (const [key, value] of entries) map.set(ownKey(map, key!), value!);
  return map;
}

export function zipMap(keys: readonly Value[], values: readonly Value[]): ValueMap {
  if (keys.length !== values.length)
    throw new DataError(`MAP_FROM_ARRAYS got ${keys.length} keys and ${values.length} values.`);
  return mapOf(keys.map((key, index) => [key, values[index]!]));
}

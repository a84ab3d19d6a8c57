/**
 * How the runtime holds a SQL value. Each value has exactly one form, so `===` and `Map` keys work on scalars.
 *
 * | Type | Form |
 * | --- | --- |
 * | TINYINT to INT, FLOAT, DOUBLE | number |
 * | BIGINT | `Exact` |
 * | DECIMAL | `Exact`, unscaled |
 * | CHAR, VARCHAR | string |
 * | BINARY, VARBINARY | string, one character for each byte |
 * | BITMAP | string, four bytes for each member, as in bitmaps.ts |
 * | DATE, TIME | number: days since 1970, milliseconds since midnight |
 * | TIMESTAMP | number of milliseconds since 1970; past precision 3, `Exact` nanoseconds |
 * | ARRAY, ROW | array |
 * | MAP, MULTISET | Map |
 */
export type Value = null | boolean | number | bigint | string | Value[] | Map<Value, Value>;

/** A whole number: a `number` while it is a safe integer, and a `bigint` only beyond. */
export type Exact = number | bigint;

export type Row = Value[];

export const INSERT = 0;
export const UPDATE_BEFORE = 1;
export const UPDATE_AFTER = 2;
export const DELETE = 3;

/** The odd kinds take a row back. */
export type ChangeKind = typeof INSERT | typeof UPDATE_BEFORE | typeof UPDATE_AFTER | typeof DELETE;

export function isRetraction(kind: ChangeKind): boolean {
  return (kind & 1) === 1;
}

/** Equality as grouping sees it: null equals null, and NaN equals NaN. */
export function sameValue(a: Value, b: Value): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) {
    return Number.isNaN(a) && Number.isNaN(b);
  }
  if (Array.isArray(a)) return sameRow(a, b as Row);
  const other = b as Map<Value, Value>;
  return (
    a.size === other.size &&
    [...a].every(([key, value]) => other.has(key) && sameValue(value, other.get(key)!))
  );
}

export function sameRow(a: Row, b: Row): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) {
    if (!sameValue(a[index]!, b[index]!)) return false;
  }
  return true;
}

/** Text that is equal for two values of one type exactly when they are the same value. It is kept in state. */
export function valueKey(value: Value): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(valueKey).join(",")}]`;
  if (!(value instanceof Map)) return Object.is(value, -0) ? "-0" : String(value);
  const members = [...value].map(([key, member]) => `${valueKey(key)}:${valueKey(member)}`);
  return `{${members.sort().join(",")}}`;
}

/** V8 copies shorter substrings, and makes longer ones point into their parent. */
const SHORTEST_SLICE = 13;

/** A copy that does not keep a reader's buffer alive. Whatever enters state goes through here. */
export function detach<T extends Value>(value: T): T {
  if (typeof value === "string") {
    // Slicing flattens the joined string into new memory, and the result points only there.
    return value.length < SHORTEST_SLICE ? value : (` ${value}`.slice(1) as T);
  }
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(detach) as T;
  const members = [...(value as Map<Value, Value>)];
  return new Map(members.map(([key, member]) => [detach(key), detach(member)])) as T;
}

// Java's hash codes, and the order that they give to a HashMap.
import { type DataType, isBinary, isText, isTimestamp } from "../../plan/types.js";
import { isFine, NANOS_PER_MILLI, toMoment } from "./time.js";
import type { Exact, Value } from "./value.js";

export function textHash(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = (Math.imul(hash, 31) + text.charCodeAt(index)) | 0;
  return hash;
}

function longHash(value: Exact): number {
  const bits = BigInt.asUintN(64, BigInt(value));
  return Number(BigInt.asIntN(32, bits ^ (bits >> 32n)));
}

function decimalHash(value: Exact, scale: number): number {
  const words: number[] = [];
  for (let rest = BigInt(value < 0 ? -value : value); rest > 0n; rest >>= 32n)
    words.unshift(Number(BigInt.asIntN(32, rest)));
  const magnitude = words.reduce((hash, word) => (Math.imul(hash, 31) + word) | 0, 0);
  return (Math.imul(value < 0 ? -magnitude : magnitude, 31) + scale) | 0;
}

/** Undefined for a type whose hash is not known here. */
export function javaHasher(type: DataType): ((value: never) => number) | undefined {
  if (isText(type)) return textHash;
  if (isTimestamp(type)) {
    return (value: Exact) => {
      const { millis, nanos } = toMoment(value, isFine(type));
      return (Math.imul(longHash(millis), 31) + (nanos % NANOS_PER_MILLI)) | 0;
    };
  }
  switch (type.kind) {
    case "BOOLEAN":
      return (value: boolean) => (value ? 1231 : 1237);
    case "BIGINT":
      return longHash;
    case "DECIMAL":
      return (value: Exact) => decimalHash(value, type.scale);
    case "DOUBLE":
      return (value: number) => longHash(new BigInt64Array(Float64Array.of(value).buffer)[0]!);
    case "FLOAT":
      return (value: number) => new Int32Array(Float32Array.of(value).buffer)[0]!;
    default:
      return isBinary(type) || !/INT$|DATE|TIME/.test(type.kind) ? undefined : Number;
  }
}

/** The entries of a map in the order that Java prints them, where that is known. */
export function inHashOrder(key: DataType): (map: Map<Value, Value>) => [Value, Value][] {
  const hash = /DATE|TIME/.test(key.kind) ? undefined : javaHasher(key);
  if (!hash) return (map) => [...map];
  return (map) => {
    let buckets = 16;
    while (map.size > buckets * 0.75) buckets *= 2;
    const bucketOf = (value: Value): number => {
      const code = value === null ? 0 : hash(value as never);
      return (code ^ (code >>> 16)) & (buckets - 1);
    };
    return [...map].sort(([a], [b]) => bucketOf(a) - bucketOf(b));
  };
}

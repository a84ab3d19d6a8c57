// Hashes of keys. Checkpoints are sorted by them, so they are part of a stored format.
import { type Value, valueKey } from "../values/value.js";

export function hashText(text: string | null): number {
  if (text === null) return 0;
  let hash = 0x811c9dc5 | 0;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash;
}

export function hashWhole(value: number | bigint | boolean | null): number {
  if (typeof value === "number") return (value | 0) ^ Math.imul(value / 2 ** 32, 0x85ebca6b);
  return typeof value === "bigint" ? Number(BigInt.asIntN(32, value ^ (value >> 32n))) : Number(value);
}

const float = new Float64Array(1);
const floatBits = new Int32Array(float.buffer);

export function hashFloat(value: number | null): number {
  if (value === null || Number.isNaN(value)) return 0;
  float[0] = value;
  return floatBits[0]! ^ Math.imul(floatBits[1]!, 0x85ebca6b);
}

export function hashNested(value: Value): number {
  return hashText(valueKey(value));
}

export function mixHash(hash: number, part: number): number {
  const mixed = Math.imul(hash ^ part, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

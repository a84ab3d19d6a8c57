// The old form of a timestamp, which is Flink's default: nanoseconds of the day, and then the Julian day.

import { exact, floorDivide } from "../../values/integers.js";
import { DAY } from "../../values/time.js";
import type { Exact } from "../../values/value.js";
import { asBuffer } from "../binary/bytes.js";

export const INT96_BYTES = 12;
const JULIAN_DAY_OF_1970 = 2_440_588;
const NANOS_PER_DAY = DAY * 1e6;

export function int96Of(nanos: Exact): Buffer {
  const days = Number(floorDivide(nanos, NANOS_PER_DAY));
  const bytes = Buffer.alloc(INT96_BYTES);
  bytes.writeBigInt64LE(BigInt(nanos) - BigInt(days) * BigInt(NANOS_PER_DAY));
  bytes.writeInt32LE(days + JULIAN_DAY_OF_1970, 8);
  return bytes;
}

export function nanosIn(int96: Uint8Array): Exact {
  const bytes = asBuffer(int96);
  const days = bytes.readInt32LE(8) - JULIAN_DAY_OF_1970;
  return exact(BigInt(days) * BigInt(NANOS_PER_DAY) + bytes.readBigInt64LE());
}

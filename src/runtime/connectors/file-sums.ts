// Tells whether a file still has the bytes that were read from it.
import { closeSync, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";

/** A count of bytes from the start of a file, and their CRC-32. */
export type Sum = [bytes: number, crc: number];

export const NO_BYTES: Sum = [0, 0];

let block: Buffer | undefined;

/** Takes a sum on to `end`, or to the end of the file if that comes first. */
export function sumUpTo(descriptor: number, [bytes, crc]: Sum, end: number): Sum {
  block ??= Buffer.allocUnsafeSlow(1 << 20);
  const sum: Sum = [bytes, crc];
  for (let count = 1; count > 0 && sum[0] < end; sum[0] += count) {
    count = readSync(descriptor, block, 0, Math.min(block.length, end - sum[0]), sum[0]);
    if (count > 0) sum[1] = crc32(block.subarray(0, count), sum[1]);
  }
  return sum;
}

export function sumOfFile(path: string, end: number, from = NO_BYTES): Sum {
  const descriptor = openSync(path, "r");
  try {
    return sumUpTo(descriptor, from, end);
  } finally {
    closeSync(descriptor);
  }
}

/** `from` is the sum of a part that need not be read again. */
export function startsWith(path: string, sum: Sum, from = NO_BYTES): boolean {
  return String(sumOfFile(path, sum[0], from)) === String(sum);
}

/** FNV-1a, by which format 1 knows a file of up to 1 MB. */
export function formerHash(bytes: Buffer): number {
  return bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}

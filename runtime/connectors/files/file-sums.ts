// Tells whether a file still has the bytes that were read from it.
import { crc32 } from "node:zlib";
import type { FileReader } from "../../storage/interface.js";
import { withReader } from "../../storage/storage.js";

import type { InputFile } from "../../storage/table-files.js";

/** A count of bytes from the start of a file, and their CRC-32. */
export type Sum = [bytes: number, crc: number];

export const NO_BYTES: Sum = [0, 0];

let block: Buffer | undefined;

/** Takes a sum on to `end`, or to the end of the file if that comes first. */
export async function sumUpTo(reader: FileReader, [bytes, crc]: Sum, end: number): Promise<Sum> {
  // Two sums may be under way at once, and then the second takes a block of its own.
  const own = block ?? Buffer.allocUnsafeSlow(1 << 20);
  block = undefined;
  const sum: Sum = [bytes, crc];
  for (let count = 1; count > 0 && sum[0] < end; sum[0] += count) {
    const part = own.subarray(0, Math.min(own.length, end - sum[0]));
    count = reader.readNow?.(part, sum[0]) ?? (await reader.read(part, sum[0]));
    if (count > 0) sum[1] = crc32(own.subarray(0, count), sum[1]);
  }
  block = own;
  return sum;
}

function sumOfFile(path: string, end: number, from = NO_BYTES): Promise<Sum> {
  return withReader(path, (reader) => sumUpTo(reader, from, end));
}

/** An object's tag stands for its bytes, so that they need not be fetched. */
export async function sumOfWhole({ path, size, tag }: InputFile): Promise<Sum> {
  return tag ? [size, crc32(tag)] : sumOfFile(path, size);
}

/** `from` is the sum of a part that need not be read again. */
export async function startsWith(file: InputFile, sum: Sum, from = NO_BYTES): Promise<boolean> {
  if (file.tag && String(await sumOfWhole(file)) === String(sum)) return true;
  return String(await sumOfFile(file.path, sum[0], from)) === String(sum);
}

/** FNV-1a, by which format 1 knows a file of up to 1 MB. */
export function formerHash(bytes: Buffer): number {
  return bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}

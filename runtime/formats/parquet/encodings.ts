// Brings a page's values to one form, whatever their encoding: side by side, with offsets if their lengths vary.
import { DataError } from "../../errors.js";
import { MAX_BLOCK_BYTES } from "../binary/codecs.js";
import { damaged } from "./damage.js";
import type { Element } from "./footer.js";
import type { Region, Scratch } from "./kernels.js";
import { counted } from "./pages.js";

const ENCODINGS =
  "PLAIN - PLAIN_DICTIONARY RLE BIT_PACKED DELTA_BINARY_PACKED DELTA_LENGTH_BYTE_ARRAY DELTA_BYTE_ARRAY RLE_DICTIONARY BYTE_STREAM_SPLIT".split(
    " ",
  );
export const PLAIN = 0;

/** A boolean is widened to 32 bits. */
const SIZES = {
  BOOLEAN: 4,
  INT32: 4,
  INT64: 8,
  INT96: 12,
  FLOAT: 4,
  DOUBLE: 8,
  BYTE_ARRAY: 0,
  FIXED_LEN_BYTE_ARRAY: 0,
};

export interface PlainValues {
  readonly count: number;
  readonly bytes: Region;
  /** For BYTE_ARRAY: where each value starts among the bytes, and where the last ends. */
  readonly offsets?: Region;
}

export function valueSize({ type, typeLength }: Element): number {
  return typeLength ?? SIZES[type!];
}

export function usesDictionary(encoding: number): boolean {
  return ENCODINGS[encoding]?.endsWith("_DICTIONARY") ?? false;
}

/** A 32-bit place in the dictionary for each value. */
export function readCodes(encoded: Region, count: number, limit: number, scratch: Scratch): Region {
  const codes = scratch.reserve(4 * count);
  const width = scratch.bytes(encoded)[0] ?? 0;
  scratch.kernels.readHybrid(encoded.start + 1, encoded.end, width, count, limit, codes.start);
  return codes;
}

function firstBytes({ start, end }: Region, length: number): Region {
  return length <= end - start ? { start, end: start + length } : damaged("a page is cut short");
}

function readByteArrays(
  name: string,
  encoded: Region,
  count: number,
  scratch: Scratch,
): Required<PlainValues> {
  const { kernels } = scratch;
  const { end } = encoded;
  const offsets = scratch.reserve(4 * (count + 1));
  if (name === "PLAIN") {
    const out = scratch.reserve(end - encoded.start);
    kernels.readByteArrays(encoded.start, end, count, offsets.start, out.start);
    return { count, offsets, bytes: firstBytes(out, scratch.words(offsets)[count]!) };
  }
  const prefixes = name === "DELTA_BYTE_ARRAY" ? scratch.reserve(4 * count).start : 0;
  const lengths = prefixes ? kernels.readDeltas(encoded.start, end, count, 4, prefixes) : encoded.start;
  const start = kernels.readDeltas(lengths, end, count, 4, offsets.start);
  const total = kernels.sumLengths(offsets.start, prefixes, count, MAX_BLOCK_BYTES);
  if (!prefixes) return { count, offsets, bytes: firstBytes({ start, end }, total) };
  const bytes = scratch.reserve(total);
  kernels.joinPrefixes(start, end, count, prefixes, offsets.start, bytes.start);
  return { count, offsets, bytes };
}

export function readValues(
  element: Element,
  encoding: number,
  encoded: Region,
  count: number,
  scratch: Scratch,
): PlainValues {
  const { kernels } = scratch;
  const [name = String(encoding), type, size] = [ENCODINGS[encoding], element.type!, valueSize(element)];
  if (count * size > 2 * MAX_BLOCK_BYTES) damaged("a page's values take over 512 MB");
  if (count === 0) return { count, bytes: scratch.reserve(0) };
  if (type === "BYTE_ARRAY" && /^PLAIN$|_BYTE_ARRAY$/.test(name))
    return readByteArrays(name, encoded, count, scratch);
  if (type === "FIXED_LEN_BYTE_ARRAY" && name === "DELTA_BYTE_ARRAY")
    return { count, bytes: firstBytes(readByteArrays(name, encoded, count, scratch).bytes, count * size) };
  if (type !== "BOOLEAN" && name === "PLAIN") return { count, bytes: firstBytes(encoded, count * size) };
  const bytes = scratch.reserve(count * size);
  if (type === "BOOLEAN" && name === "PLAIN")
    kernels.unpackBits(firstBytes(encoded, count / 8).start, 1, count, bytes.start);
  else if (type === "BOOLEAN" && name === "RLE") {
    const [{ start, end }] = counted(encoded, scratch);
    kernels.readHybrid(start, end, 1, count, 2, bytes.start);
  } else if (/^INT(32|64)$/.test(type) && name === "DELTA_BINARY_PACKED")
    kernels.readDeltas(encoded.start, encoded.end, count, size, bytes.start);
  else if (!/^(BOOLEAN|BYTE_ARRAY)$/.test(type) && name === "BYTE_STREAM_SPLIT")
    kernels.joinStreams(firstBytes(encoded, count * size).start, count, size, bytes.start);
  else throw new DataError(`Parquet's encoding ${name} is not supported for ${type}.`);
  return { count, bytes };
}

/** The value whose bytes these are: a number, a bigint, or else the bytes themselves. */
export function storedValue({ type }: Element, bytes: Buffer, start: number, end: number): unknown {
  switch (type) {
    case "BOOLEAN":
    case "INT32":
      return bytes.readInt32LE(start);
    case "INT64":
      return bytes.readBigInt64LE(start);
    case "FLOAT":
      return bytes.readFloatLE(start);
    case "DOUBLE":
      return bytes.readDoubleLE(start);
    default:
      return bytes.subarray(start, end);
  }
}

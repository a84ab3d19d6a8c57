// Finds the pages of a column chunk, and takes one apart into its levels and its encoded values.
import { crc32 } from "node:zlib";
import { DataError } from "../../errors.js";
import { asBuffer } from "../binary/bytes.js";
import { MAX_BLOCK_BYTES } from "../binary/codecs.js";
import { unpack } from "./codecs.js";
import { damaged } from "./damage.js";
import type { Chunk } from "./footer.js";
import type { Region, Scratch } from "./kernels.js";
import { type Struct, ThriftReader } from "./thrift.js";

const [DATA_PAGE, DICTIONARY_PAGE, DATA_PAGE_V2] = [0, 2, 3];
const RLE = 3;
const MOST_VALUES = 1 << 26;

export interface Page {
  /** With the nulls. */
  readonly count: number;
  readonly encoding: number;
  readonly codec: number;
  readonly header: Struct;
  readonly body: Buffer;
}

/** The highest levels that a leaf can have. */
export interface Depth {
  readonly repetition: number;
  readonly definition: number;
}

export interface PageParts {
  /** A 32-bit level for each value. Undefined where the highest level is 0. */
  readonly repetitions: Region | undefined;
  readonly definitions: Region | undefined;
  /** The number of values that are not null. */
  readonly present: number;
  readonly values: Region;
}

export function pagesOf(
  { codec, values }: Chunk,
  stored: Uint8Array,
): { dictionary: Page | undefined; pages: Page[] } {
  const bytes = asBuffer(stored);
  const reader = new ThriftReader(bytes);
  const pages: Page[] = [];
  let dictionary: Page | undefined;
  for (let left = values; left > 0; ) {
    const header = reader.struct();
    const [type, length] = [header.number(1), header.count(3)];
    const body = bytes.subarray(reader.at, reader.at + length);
    reader.at += length;
    if (body.length < length) damaged("a page is cut short");
    if (type !== DATA_PAGE && type !== DICTIONARY_PAGE && type !== DATA_PAGE_V2) continue;
    const own = header.struct(5 + type);
    const page = {
      count: own.count(1),
      encoding: own.number(type === DATA_PAGE_V2 ? 4 : 2),
      codec,
      header,
      body,
    };
    if (page.count > MOST_VALUES || header.count(2) > MAX_BLOCK_BYTES)
      damaged("a page has over 67 million values, or unpacks to over 256 MB");
    if (type === DICTIONARY_PAGE) {
      dictionary = page;
      continue;
    }
    pages.push(page);
    left -= page.count;
    if (left < 0) damaged("a column has the wrong number of values");
  }
  return { dictionary, pages };
}

function readLevels(
  { start, end }: Region,
  highest: number,
  count: number,
  scratch: Scratch,
): Region | undefined {
  if (highest === 0) return undefined;
  const levels = scratch.reserve(4 * count);
  scratch.kernels.readHybrid(start, end, 32 - Math.clz32(highest), count, highest + 1, levels.start);
  return levels;
}

/** Splits off the bytes that follow their 32-bit length. */
export function counted(region: Region, scratch: Scratch): [first: Region, rest: Region] {
  const start = region.start + 4;
  const end = start + (start > region.end ? 0 : scratch.bytes(region).readUInt32LE());
  if (end > region.end) damaged("a page is cut short");
  return [
    { start, end },
    { start: end, end: region.end },
  ];
}

function encodedParts(
  { header, body, codec }: Page,
  depth: Depth,
  scratch: Scratch,
): [Region, Region, Region] {
  const [type, length] = [header.number(1), header.count(2)];
  const own = header.struct(5 + type);
  if (type === DATA_PAGE_V2) {
    const [middle, end] = [own.count(6), own.count(6) + own.count(5)];
    if (end > Math.min(body.length, length)) damaged("a page is cut short");
    return [
      scratch.put(body.subarray(0, middle)),
      scratch.put(body.subarray(middle, end)),
      unpack(own.flag(7, true) ? codec : 0, body.subarray(end), length - end, scratch),
    ];
  }
  const split = (region: Region, highest: number, field: number): [Region, Region] => {
    if (highest === 0) return [region, region];
    if (own.number(field) !== RLE)
      throw new DataError("Parquet's levels in the encoding BIT_PACKED are not supported.");
    return counted(region, scratch);
  };
  const [repetitions, rest] = split(unpack(codec, body, length, scratch), depth.repetition, 4);
  return [repetitions, ...split(rest, depth.definition, 3)];
}

export function openPage(page: Page, depth: Depth, scratch: Scratch): PageParts {
  const { header, body, count } = page;
  if (header.has(4) && header.number(4) !== (crc32(body) | 0)) damaged("a page fails its checksum");
  const [repeated, defined, values] = encodedParts(page, depth, scratch);
  const definitions = readLevels(defined, depth.definition, count, scratch);
  return {
    repetitions: readLevels(repeated, depth.repetition, count, scratch),
    definitions,
    present: definitions ? scratch.kernels.countEqual(definitions.start, count, depth.definition) : count,
    values,
  };
}

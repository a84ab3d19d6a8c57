// What stands between a file's bytes and its UTF-8 text.
import type { FilesystemSpec } from "../../../plan/connectors/filesystem.js";
import { formatTraits } from "../../../plan/formats/index.js";
import { markedEncoding } from "../../../plan/text-decoding.js";
import { DataError } from "../../errors.js";
import type { ReaderContext } from "../../formats/format.js";
import { readRange, withReader } from "../../storage/storage.js";
import type { InputFile } from "../../storage/table-files.js";

/** How each starts, in hexadecimal, and the names by which Flink knows it. */
const COMPRESSIONS = {
  gzip: { signature: /^1f8b/, name: /\.(gz|gzip)$/ },
  zstd: { signature: /^28b52ffd|^5.2a4d18/, name: /\.zst$/ },
  bzip2: { signature: /^425a683[1-9](314159265359|177245385090)/, name: /\.bz2$/ },
} as const;

export type Compression = keyof typeof COMPRESSIONS;

export interface Wrapping {
  readonly compression: Compression | undefined;
  /** Undefined leaves it to a byte-order mark. */
  readonly encoding?: string | undefined;
  /** Its lines are raw bytes, and are not decoded as text. */
  readonly isRaw?: boolean;
}

const UNSUPPORTED: readonly (readonly [hex: string, what: string])[] = [
  ["fd377a585a00", "compressed with xz"],
  ["04224d18", "compressed with lz4"],
  ["504b0304", "a zip archive or a spreadsheet"],
];

const BINARY_FORMATS = { parquet: "50415231", avro: "4f626a01" } as const;

/** Enough of a file to show its compression and its byte-order mark. */
export const START_BYTES = 10;

export function firstBytes(path: string, status?: InputFile): Promise<Buffer> {
  return withReader(path, (reader) => readRange(reader, 0, START_BYTES), {
    status,
    isSequential: false,
  });
}

function keyWhere<Key extends string, T>(
  table: Readonly<Record<Key, T>>,
  fits: (entry: T) => boolean,
): Key | undefined {
  return (Object.keys(table) as Key[]).find((key) => fits(table[key]));
}

export function binaryFormatOf(start: Buffer): keyof typeof BINARY_FORMATS | undefined {
  return keyWhere(BINARY_FORMATS, (signature) => start.toString("hex").startsWith(signature));
}

/** Throws for a file that is not text, however it may be packed. */
export function compressionOf(start: Buffer, expected: string): Compression | undefined {
  const [hex, format] = [start.toString("hex"), binaryFormatOf(start)];
  if (format) throw new DataError(`the file is not ${expected}.`, `Read it with format: ${format}().`);
  const [, unsupported] = UNSUPPORTED.find(([signature]) => hex.startsWith(signature)) ?? [];
  if (unsupported)
    throw new DataError(
      `the file is ${unsupported}, which is not supported.`,
      "Save it as text, which may be compressed with gzip, zstd or bzip2.",
    );
  return keyWhere(COMPRESSIONS, ({ signature }) => signature.test(hex));
}

/** `start` is the file's first bytes. Undefined for a file that is read as it is. */
export function wrappingOf(
  path: string,
  start: Buffer,
  { format, options }: FilesystemSpec,
  { forgive }: ReaderContext,
): Wrapping | undefined {
  const named = keyWhere(COMPRESSIONS, ({ name }) => name.test(path));
  if (formatTraits(format).syntax === "bytes") return named && { compression: named, isRaw: true };
  const compression = compressionOf(start, format.name);
  if (compression && compression !== named)
    forgive(
      compression,
      `the file is compressed with ${compression}`,
      "Flink knows that only by the end of its name.",
    );
  const encoding = options.get("source.encoding");
  const isPlain = !compression && (markedEncoding(start) ?? encoding ?? "UTF-8") === "UTF-8";
  return isPlain ? undefined : { compression, encoding };
}

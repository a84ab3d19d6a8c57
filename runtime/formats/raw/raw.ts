// One value on each line, as its own bytes.
import { quote } from "../../../plan/diagnostics.js";
import type { RawOptions } from "../../../plan/formats/raw.js";
import { typeName } from "../../../plan/type-text.js";
import { type DataType, type Field, isBinary, isText } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { charsetNamed } from "../../functions/encodings.js";
import { exact } from "../../values/integers.js";
import { INSERT, type Row, type Value } from "../../values/value.js";
import { type FormatReader, RETURN, type ReaderContext, wholeLines } from "../format.js";

/** Bytes are text with one character for each. */
interface RawCodec {
  read(bytes: string): Value;
  write(value: never): string;
}

interface FixedWidth {
  readonly width: number;
  read(bytes: Buffer): Value;
  write(bytes: Buffer, value: never): unknown;
}

function whole(width: number): FixedWidth {
  return {
    width,
    read: (bytes) => bytes.readIntBE(0, width),
    write: (bytes, value: number) => bytes.writeIntBE(value, 0, width),
  };
}

/** With the most significant byte first. */
const FIXED_WIDTHS: Partial<Record<DataType["kind"], FixedWidth>> = {
  BOOLEAN: {
    width: 1,
    read: (bytes) => bytes[0] !== 0,
    write: (bytes, value: boolean) => bytes.writeInt8(Number(value)),
  },
  TINYINT: whole(1),
  SMALLINT: whole(2),
  INT: whole(4),
  BIGINT: {
    width: 8,
    read: (bytes) => exact(bytes.readBigInt64BE()),
    write: (bytes, value: number) => bytes.writeBigInt64BE(BigInt(value)),
  },
  FLOAT: {
    width: 4,
    read: (bytes) => bytes.readFloatBE(),
    write: (bytes, value: number) => bytes.writeFloatBE(value),
  },
  DOUBLE: {
    width: 8,
    read: (bytes) => bytes.readDoubleBE(),
    write: (bytes, value: number) => bytes.writeDoubleBE(value),
  },
};

function codecOf(options: RawOptions, { type }: Field): RawCodec {
  const charset = charsetNamed(options.get("raw.charset"));
  if (isText(type)) return { read: charset.decode, write: charset.encode };
  if (isBinary(type)) return { read: String, write: String };
  const { width, read, write } = FIXED_WIDTHS[type.kind]!;
  const ordered = (bytes: Buffer): Buffer =>
    options.get("raw.endianness") === "big-endian" ? bytes : bytes.reverse();
  return {
    read(bytes) {
      if (bytes.length !== width)
        throw new DataError(`the record has ${bytes.length} bytes, but ${typeName(type)} takes ${width}.`);
      return read(ordered(Buffer.from(bytes, "latin1")));
    },
    write(value) {
      const bytes = Buffer.alloc(width);
      write(bytes, value);
      return ordered(bytes).toString("latin1");
    },
  };
}

export function rawReader(
  options: RawOptions,
  { columns, projection, cursor, emit }: ReaderContext,
): FormatReader {
  const { read } = codecOf(options, columns[0]!);
  const whole = (record: Buffer): void => {
    const value = read(record.toString("latin1"));
    emit(INSERT, ...projection.map(() => value));
  };
  return {
    fast: undefined,
    general: wholeLines(cursor, (line) => whole(line.at(-1) === RETURN ? line.subarray(0, -1) : line)),
    whole,
  };
}

export function rawWriter(options: RawOptions, column: Field): (row: Row) => string {
  const { write } = codecOf(options, column);
  return ([value]) => {
    if (value === null)
      throw new DataError(
        `the raw format cannot write the null in ${quote(column.name)}.`,
        "Filter such rows out.",
      );
    return write(value as never);
  };
}

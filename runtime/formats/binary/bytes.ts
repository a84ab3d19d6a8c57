// Reads and writes the big-endian numbers and zigzag varints that Kafka and Avro share.
import { DataError } from "../../errors.js";
import { exact } from "../../values/integers.js";
import type { Exact } from "../../values/value.js";

/** Seven groups of seven bits still fit a double. */
const LONGEST_SAFE_VARINT = 7;
const LARGEST_SAFE_ZIGZAG = 2 ** 51;
const SHORT_RUN = 64;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export class ByteReader {
  constructor(
    public bytes: Buffer,
    public at = 0,
    public end = bytes.length,
  ) {}

  /** Moves on, and gives the offset that it moved from. */
  skip(length: number): number {
    if (!(length >= 0 && length <= this.end - this.at))
      throw new DataError("the data ends in the middle of a value.");
    this.at += length;
    return this.at - length;
  }

  slice(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  text(length: number, encoding: BufferEncoding = "utf8"): string {
    return this.bytes.toString(encoding, this.skip(length), this.at);
  }

  int8(): number {
    return this.bytes.readInt8(this.skip(1));
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.skip(4));
  }

  /** For offsets and times, which fit a double. */
  int64(): number {
    return this.int32() * 2 ** 32 + (this.int32() >>> 0);
  }

  varint(): Exact {
    const { bytes } = this;
    const first = bytes[this.skip(1)]!;
    if (first < 128) return (first >> 1) ^ -(first & 1);
    let zigzag = first & 127;
    for (let count = 1, weight = 128; count < LONGEST_SAFE_VARINT; count++, weight *= 128) {
      const byte = bytes[this.skip(1)]!;
      zigzag += (byte & 127) * weight;
      if (byte < 128) return first & 1 ? -(zigzag + 1) / 2 : zigzag / 2;
    }
    return this.longVarint(BigInt(zigzag));
  }

  /** A varint that counts something. */
  count(): number {
    return Number(this.varint());
  }

  private longVarint(low: bigint): Exact {
    let zigzag = low;
    for (let shift = BigInt(7 * LONGEST_SAFE_VARINT); shift < 70n; shift += 7n) {
      const byte = this.bytes[this.skip(1)]!;
      zigzag |= BigInt(byte & 127) << shift;
      if (byte < 128) return exact(BigInt.asIntN(64, (zigzag >> 1n) ^ -(zigzag & 1n)));
    }
    throw new DataError("a number is longer than 64 bits.");
  }
}

/** The methods that write return the writer. */
export class ByteWriter {
  bytes: Buffer;
  at = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  /** It shares the writer's memory. */
  get written(): Buffer {
    return this.bytes.subarray(0, this.at);
  }

  /** Makes room, and gives its offset. `bytes` may be another buffer afterwards. */
  reserve(length: number): number {
    if (this.at + length > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(2 * this.bytes.length, this.at + length));
      this.bytes.copy(larger, 0, 0, this.at);
      this.bytes = larger;
    }
    this.at += length;
    return this.at - length;
  }

  int8(value: number): this {
    const at = this.reserve(1);
    this.bytes[at] = value;
    return this;
  }

  int16(value: number): this {
    return this.int8(value >> 8).int8(value);
  }

  int32(value: number): this {
    return this.int16(value >> 16).int16(value);
  }

  int64(value: number): this {
    return this.int32(Math.floor(value / 2 ** 32)).int32(value % 2 ** 32);
  }

  varint(value: Exact): this {
    if (typeof value === "bigint" || Math.abs(value) > LARGEST_SAFE_ZIGZAG)
      return this.longVarint(BigInt(value));
    let zigzag = value < 0 ? -2 * value - 1 : 2 * value;
    for (; zigzag > 127; zigzag = Math.floor(zigzag / 128)) this.int8((zigzag & 127) | 128);
    return this.int8(zigzag);
  }

  raw(bytes: Uint8Array): this {
    const at = this.reserve(bytes.length);
    this.bytes.set(bytes, at);
    return this;
  }

  /** Adds what another has written. For a short run a loop is faster than a call into Node. */
  append({ bytes, at: length }: ByteWriter): this {
    if (length > SHORT_RUN) return this.raw(bytes.subarray(0, length));
    const start = this.reserve(length);
    const own = this.bytes;
    for (let index = 0; index < length; index++) own[start + index] = bytes[index]!;
    return this;
  }

  /** `length` is in bytes. */
  text(text: string, length: number, encoding: BufferEncoding = "utf8"): this {
    const at = this.reserve(length);
    this.bytes.write(text, at, length, encoding);
    return this;
  }

  /** Text after a varint of its length. */
  counted(text: string, encoding: BufferEncoding = "utf8"): this {
    const length = Buffer.byteLength(text, encoding);
    return this.varint(length).text(text, length, encoding);
  }

  private longVarint(value: bigint): this {
    let zigzag = BigInt.asUintN(64, (value << 1n) ^ (value >> 63n));
    for (; zigzag > 127n; zigzag >>= 7n) this.int8(Number(zigzag & 127n) | 128);
    return this.int8(Number(zigzag));
  }
}

export function varintLength(value: number): number {
  let length = 1;
  for (let zigzag = value < 0 ? -2 * value - 1 : 2 * value; zigzag > 127; zigzag = Math.floor(zigzag / 128))
    length++;
  return length;
}

/** A decimal's unscaled value, from two's complement with the most significant byte first. */
export function readUnscaled(bytes: Uint8Array): Exact {
  const buffer = asBuffer(bytes);
  if (bytes.length <= 6) return bytes.length === 0 ? 0 : buffer.readIntBE(0, bytes.length);
  return exact(BigInt.asIntN(8 * bytes.length, BigInt(`0x${buffer.toString("hex")}`)));
}

/** A whole number in two's complement, in as few bytes as it takes. */
export function unscaledBytes(value: Exact): Buffer {
  const whole = BigInt(value);
  const bits = (whole < 0n ? ~whole : whole).toString(2).length + 1;
  const length = Math.ceil(bits / 8);
  return Buffer.from(
    BigInt.asUintN(8 * length, whole)
      .toString(16)
      .padStart(2 * length, "0"),
    "hex",
  );
}

import { ByteReader, ByteWriter, varintLength } from "../../../formats/binary/bytes.js";
import { crc32c } from "../../../formats/binary/checksums.js";
import type { Codec } from "../../../formats/binary/codecs.js";
import { CHECKSUM_END, HEAD_BYTES, LENGTH_END, MAGIC } from "./batch-reader.js";

/** Text is written as UTF-8. */
export type Payload = string | ByteWriter | null;

export interface ProducerId {
  readonly producerId: number;
  readonly epoch: number;
}

export const NO_HEADERS = Buffer.from([0]);

/** The values have a character for each byte. */
export function encodeHeaders(headers: ReadonlyMap<string, string | null>): Buffer {
  const writer = new ByteWriter().varint(headers.size);
  for (const [name, value] of headers) {
    writer.counted(name);
    if (value === null) writer.varint(-1);
    else writer.counted(value, "latin1");
  }
  return writer.written;
}

export function lengthOf(payload: Payload): number {
  if (payload === null) return -1;
  return typeof payload === "string" ? Buffer.byteLength(payload) : payload.at;
}

/** The messages for one partition that are sent together. */
export class BatchWriter {
  count = 0;
  private readonly records = new ByteWriter(1 << 12);
  private firstTime = 0;
  private lastTime = 0;

  get size(): number {
    return HEAD_BYTES + this.records.at;
  }

  add(
    key: Payload,
    keyLength: number,
    value: Payload,
    valueLength: number,
    time: number,
    headers: Buffer,
  ): void {
    if (this.count === 0) this.firstTime = this.lastTime = time;
    if (time > this.lastTime) this.lastTime = time;
    const delay = time - this.firstTime;
    const counts =
      varintLength(delay) + varintLength(this.count) + varintLength(keyLength) + varintLength(valueLength);
    const length = 1 + counts + Math.max(keyLength, 0) + Math.max(valueLength, 0) + headers.length;
    this.records
      .varint(length)
      .int8(0)
      .varint(delay)
      .varint(this.count++);
    this.addPayload(key, keyLength);
    this.addPayload(value, valueLength);
    if (headers === NO_HEADERS) this.records.int8(0);
    else this.records.raw(headers);
  }

  /** Two batches with its messages, in order. It needs at least two. */
  halves(): BatchWriter[] {
    const halves = [new BatchWriter(), new BatchWriter()];
    const reader = new ByteReader(this.records.written);
    const payload = (): Payload => {
      const length = reader.count();
      return length < 0 ? null : new ByteWriter(length).raw(reader.slice(length));
    };
    for (let index = 0; index < this.count; index++) {
      const end = reader.count() + reader.at;
      const [_attributes, delay, _offset] = [reader.int8(), reader.count(), reader.count()];
      const [key, value] = [payload(), payload()];
      const half = halves[Number(2 * index >= this.count)]!;
      half.add(
        key,
        lengthOf(key),
        value,
        lengthOf(value),
        this.firstTime + delay,
        reader.slice(end - reader.at),
      );
    }
    return halves;
  }

  seal(attributes: number, codec: Codec, { producerId, epoch }: ProducerId, sequence: number): Buffer {
    const records = codec.compress(this.records.written);
    const length = HEAD_BYTES + records.length;
    // The broker sets the offset and the leader's epoch, and the checksum is filled in below.
    const writer = new ByteWriter(length)
      .int64(0)
      .int32(length - LENGTH_END)
      .int32(-1)
      .int8(MAGIC)
      .int32(0);
    writer
      .int16(attributes)
      .int32(this.count - 1)
      .int64(this.firstTime)
      .int64(this.lastTime);
    const whole = writer
      .int64(producerId)
      .int16(epoch)
      .int32(sequence)
      .int32(this.count)
      .raw(records).written;
    whole.writeUInt32BE(crc32c(whole.subarray(CHECKSUM_END)), CHECKSUM_END - 4);
    return whole;
  }

  private addPayload(payload: Payload, length: number): void {
    this.records.varint(length);
    if (typeof payload === "string") this.records.text(payload, length);
    else if (payload) this.records.append(payload);
  }
}

/** Kafka's choice of a partition for a key, which is by MurmurHash2. */
export function partitionOfKey(payload: string | ByteWriter, partitions: number): number {
  const key = typeof payload === "string" ? Buffer.from(payload) : payload.written;
  const multiplier = 0x5bd1e995;
  const whole = key.length & ~3;
  let hash = 0x9747b28c ^ key.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(key.readInt32LE(at), multiplier);
    hash = Math.imul(hash, multiplier) ^ Math.imul(word ^ (word >>> 24), multiplier);
  }
  if (whole < key.length) hash = Math.imul(hash ^ key.readUIntLE(whole, key.length - whole), multiplier);
  hash = Math.imul(hash ^ (hash >>> 13), multiplier);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitions;
}

// Reads Kafka's record batches, in the format that it has had since 0.11.

import { DataError } from "../../../errors.js";
import { ByteReader } from "../../../formats/binary/bytes.js";
import { crc32c } from "../../../formats/binary/checksums.js";
import type { Codec } from "../../../formats/binary/codecs.js";
import { batchCodec } from "./compression.js";

export const MAGIC = 2;
export const HEAD_BYTES = 61;
/** Where the length ends, and where the checksum does. Each covers what follows it. */
export const [LENGTH_END, CHECKSUM_END] = [12, 21];
export const [COMPRESSION_BITS, LOG_APPEND_TIME, TRANSACTIONAL, CONTROL] = [7, 8, 16, 32];

export interface Batch {
  readonly whole: Buffer;
  readonly baseOffset: number;
  /** One past its last message, even if compaction has removed that. */
  readonly nextOffset: number;
  readonly leaderEpoch: number;
  readonly attributes: number;
  readonly firstTime: number;
  readonly lastTime: number;
  readonly producerId: number;
  readonly epoch: number;
  readonly codec: Codec;
  /** It belongs to a transaction that was aborted, or it only marks the end of one. */
  isHidden: boolean;
}

/** A fetch may end with a part of a batch, which is left out. */
export async function splitBatches(bytes: Buffer): Promise<Batch[]> {
  const batches: Batch[] = [];
  for (let start = 0; start + LENGTH_END <= bytes.length; ) {
    const end = start + LENGTH_END + bytes.readUInt32BE(start + LENGTH_END - 4);
    if (end > bytes.length) break;
    const whole = bytes.subarray(start, end);
    const head = new ByteReader(whole);
    const [baseOffset, _length, leaderEpoch, magic] = [head.int64(), head.int32(), head.int32(), head.int8()];
    if (magic !== MAGIC)
      throw new DataError(
        `the message at offset ${baseOffset} is in the format of Kafka 0.10, which is not supported.`,
      );
    const [_checksum, attributes, lastDelta] = [head.int32(), head.int16(), head.int32()];
    const [firstTime, lastTime, producerId] = [head.int64(), head.int64(), head.int64()];
    const epoch = head.int16();
    const codec = await batchCodec(attributes & COMPRESSION_BITS);
    const nextOffset = baseOffset + lastDelta + 1;
    const isHidden = (attributes & CONTROL) !== 0;
    batches.push({
      whole,
      baseOffset,
      nextOffset,
      leaderEpoch,
      attributes,
      firstTime,
      lastTime,
      producerId,
      epoch,
      codec,
      isHidden,
    });
    start = end;
  }
  return batches;
}

/** How the transaction ended, for a batch that marks that. */
export function outcomeIn(batch: Batch): "aborted" | "committed" | undefined {
  if (!(batch.attributes & CONTROL)) return undefined;
  const marker = new MessageCursor();
  marker.enter(batch, false);
  if (!marker.next()) return undefined;
  return (["aborted", "committed"] as const)[marker.bytes.readInt16BE(marker.keyStart + 2)];
}

/** Walks a batch's messages without copying them. A key or value that is null starts at -1. */
export class MessageCursor {
  batch!: Batch;
  bytes!: Buffer;
  offset = 0;
  timestamp = 0;
  keyStart = 0;
  keyEnd = 0;
  valueStart = 0;
  valueEnd = 0;
  private headersStart = 0;
  private reader!: ByteReader;

  enter(batch: Batch, checks: boolean): void {
    const { whole, codec, baseOffset } = batch;
    this.offset = baseOffset;
    if (checks && crc32c(whole.subarray(CHECKSUM_END)) !== whole.readUInt32BE(CHECKSUM_END - 4))
      throw new DataError("the batch is damaged: its checksum is wrong.");
    this.batch = batch;
    this.bytes = codec.decompress(whole.subarray(HEAD_BYTES));
    this.reader = new ByteReader(this.bytes);
  }

  get isSpent(): boolean {
    return this.reader.at >= this.reader.end;
  }

  /** False at the end of the batch. */
  next(): boolean {
    const { reader, batch } = this;
    if (this.isSpent) return false;
    const length = reader.count();
    const end = reader.at + length;
    reader.skip(1);
    const time = batch.firstTime + reader.count();
    this.timestamp = batch.attributes & LOG_APPEND_TIME ? batch.lastTime : time;
    this.offset = batch.baseOffset + reader.count();
    const keyLength = reader.count();
    this.keyStart = keyLength < 0 ? -1 : reader.skip(keyLength);
    this.keyEnd = reader.at;
    const valueLength = reader.count();
    this.valueStart = valueLength < 0 ? -1 : reader.skip(valueLength);
    this.valueEnd = reader.at;
    this.headersStart = reader.skip(end - reader.at);
    return true;
  }

  /** As they are stored. */
  headerBytes(): Buffer {
    return this.bytes.subarray(this.headersStart, this.reader.at);
  }

  /** The values have a character for each byte. */
  headers(): Map<string, string | null> {
    const reader = new ByteReader(this.bytes, this.headersStart);
    const headers = new Map<string, string | null>();
    for (let left = reader.count(); left > 0; left--) {
      const [name, length] = [reader.text(reader.count()), reader.count()];
      headers.set(name, length < 0 ? null : reader.text(length, "latin1"));
    }
    return headers;
  }
}

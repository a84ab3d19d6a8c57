// Writes one topic. One request is under way to each leader while the next batches fill.

import { DataError } from "../../../errors.js";
import { ByteWriter } from "../../../formats/binary/bytes.js";
import type { Codec } from "../../../formats/binary/codecs.js";
import { type Batch, HEAD_BYTES, MessageCursor, TRANSACTIONAL } from "./batch-reader.js";
import { BatchWriter, lengthOf, type Payload, type ProducerId } from "./batch-writer.js";
import type { Cluster } from "./cluster.js";
import { batchCodec, COMPRESSIONS } from "./compression.js";
import { checkCode, DUPLICATE_SEQUENCE, errorOf } from "./errors.js";
import { Request, type TopicPartition } from "./protocol.js";
import { newProducerId, noteWritten, type Transaction } from "./transactions.js";

/** Gives the transaction that batches for these partitions belong to. */
export type Enlist = (partitions: readonly TopicPartition[]) => Promise<Transaction>;

interface Sealed extends TopicPartition {
  readonly batch: BatchWriter;
  readonly sequence: number;
  readonly bytes: Buffer;
}

/** The most that a message's lengths, time and offset take. */
const MESSAGE_OVERHEAD = 32;
/** Well under what a broker takes in one request. */
const ROUND_BYTES = 16 << 20;
const ANONYMOUS: ProducerId = { producerId: -1, epoch: -1 };

export class Producer {
  /** For each partition, its batches in order. The last is still filling. */
  private readonly queues: BatchWriter[][] = [];
  /** It shrinks when the topic turns out to take less. */
  private batchBytes: number;
  private readonly messageBytes: number;
  private readonly compression: number;
  private codec!: Codec;
  private identity = ANONYMOUS;
  /** The broker drops a batch whose number it has seen, so sending one again is safe. */
  private sequences: number[] = [];
  private sending: Promise<void> | undefined;
  private failure: { readonly error: unknown } | undefined;
  queuedBytes = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly topic: string,
    private readonly enlist: Enlist | undefined,
    private readonly wake: () => void,
  ) {
    const { options } = cluster;
    this.messageBytes = options.get("properties.max.request.size") - HEAD_BYTES;
    this.batchBytes = Math.min(options.get("properties.batch.size"), this.messageBytes);
    this.compression = COMPRESSIONS.indexOf(options.get("properties.compression.type"));
  }

  get partitionCount(): number {
    return this.queues.length;
  }

  get hasFullBatch(): boolean {
    return this.queues.some((queue) => queue.length > 1);
  }

  async open(): Promise<void> {
    const { cluster } = this;
    this.codec = await batchCodec(this.compression);
    await this.countPartitions();
    if (!this.enlist && cluster.options.get("properties.acks") === "all")
      this.identity = await cluster.retrying(`write to topic ${this.topic}`, () =>
        newProducerId(cluster, undefined, 0),
      );
  }

  /** As with Kafka's own client, a broker that is set to make missing topics makes this one. */
  async countPartitions(): Promise<void> {
    const { cluster, topic } = this;
    const found = await cluster.retrying(`write to topic ${topic}`, () =>
      cluster.partitionsOf([topic], true),
    );
    while (this.queues.length < found.length) this.queues.push([]);
  }

  add(partition: number, key: Payload, value: Payload, time: number, headers: Buffer): void {
    const keyLength = lengthOf(key);
    const valueLength = lengthOf(value);
    const size = keyLength + valueLength + headers.length + MESSAGE_OVERHEAD;
    if (size > this.messageBytes)
      throw new DataError(
        `a message of ${size} bytes is too large for topic ${this.topic}.`,
        "Raise the property max.request.size, and the topic's max.message.bytes.",
      );
    const queue = this.queues[partition]!;
    if (queue.length === 0 || queue[queue.length - 1]!.size + size > this.batchBytes)
      queue.push(new BatchWriter());
    const batch = queue[queue.length - 1]!;
    const before = batch.count === 0 ? 0 : batch.size;
    batch.add(key, keyLength, value, valueLength, time, headers);
    this.queuedBytes += batch.size - before;
  }

  /** Adds the messages of a batch that was fetched, and gives their number. */
  addAll(partition: number, batch: Batch): number {
    const messages = new MessageCursor();
    const payload = (start: number, end: number): Payload =>
      start < 0 ? null : new ByteWriter(end - start).raw(messages.bytes.subarray(start, end));
    let count = 0;
    for (messages.enter(batch, true); messages.next(); count++) {
      const { keyStart, keyEnd, valueStart, valueEnd, timestamp } = messages;
      this.add(
        partition,
        payload(keyStart, keyEnd),
        payload(valueStart, valueEnd),
        timestamp,
        messages.headerBytes(),
      );
    }
    return count;
  }

  /** Starts on what is queued, unless a round is under way. Throws what an earlier round met. */
  send(): void {
    this.check();
    if (this.sending || this.queuedBytes === 0) return;
    this.sending = this.sendRound()
      .catch((error) => {
        this.failure = { error };
      })
      .finally(() => {
        this.sending = undefined;
        if (this.queuedBytes > 0) this.wake();
      });
  }

  check(): void {
    if (this.failure) throw this.failure.error;
  }

  /** Waits until no more than so many bytes are queued. With zero, also until all are acknowledged. */
  async sendDownTo(bytes: number): Promise<void> {
    while (this.queuedBytes > bytes || (bytes === 0 && this.sending)) {
      this.send();
      await this.sending;
    }
    this.check();
  }

  private takeRound(): (TopicPartition & { batch: BatchWriter })[] {
    const round: (TopicPartition & { batch: BatchWriter })[] = [];
    const floor = this.queuedBytes - ROUND_BYTES;
    for (const [partition, queue] of [...this.queues.entries()].sort(([, a], [, b]) => b.length - a.length)) {
      if (queue.length === 0 || this.queuedBytes < floor) break;
      while (queue[0]!.size > this.batchBytes && queue[0]!.count > 1) {
        this.queuedBytes -= queue[0]!.size;
        this.requeue(partition, queue.shift()!.halves());
      }
      this.queuedBytes -= queue[0]!.size;
      round.push({ topic: this.topic, partition, batch: queue.shift()! });
    }
    return round;
  }

  private requeue(partition: number, batches: readonly BatchWriter[]): void {
    this.queues[partition]!.unshift(...batches);
    for (const { size } of batches) this.queuedBytes += size;
  }

  /** Nothing later has been sent to its partition, so its place in the sequence is still free. */
  private splitRefused({ partition, batch, sequence }: Sealed): void {
    this.batchBytes = Math.min(this.batchBytes, batch.size >> 1);
    this.sequences[partition] = sequence;
    this.requeue(partition, batch.halves());
  }

  private async sendRound(): Promise<void> {
    const { cluster, topic } = this;
    const round = this.takeRound();
    const transaction = await this.enlist?.(round);
    if (transaction && transaction !== this.identity) [this.identity, this.sequences] = [transaction, []];
    const attributes = this.compression | (transaction ? TRANSACTIONAL : 0);
    const unsent = new Set(
      round.map(({ partition, batch }): Sealed => {
        const sequence = this.identity === ANONYMOUS ? -1 : (this.sequences[partition] ?? 0);
        this.sequences[partition] = (sequence + batch.count) % 2 ** 31;
        const bytes = batch.seal(attributes, this.codec, this.identity, sequence);
        return { topic, partition, batch, sequence, bytes };
      }),
    );
    const timeout = cluster.options.get("properties.delivery.timeout.ms");
    await cluster.retrying(`write to topic ${topic}`, () => this.deliver(unsent, transaction), timeout);
  }

  /** Removes from `unsent` the batches that the broker has accepted. */
  private async deliver(unsent: Set<Sealed>, transaction: Transaction | undefined): Promise<void> {
    const { cluster } = this;
    const acks = cluster.options.get("properties.acks") === "all" ? -1 : 1;
    const results = await Promise.allSettled(
      (await cluster.byLeader([...unsent])).map(async ([leader, own]) => {
        const request = new Request("produce").string(transaction?.id).int16(acks);
        request
          .int32(cluster.options.get("properties.request.timeout.ms"))
          .partitions(own, ({ bytes }) => request.sized(bytes));
        const response = await cluster.send(leader, request);
        const codes: number[] = [];
        response.partitions(own, (sealed) => {
          const [code, offset, _time, _lowest] = [
            response.int16(),
            response.int64(),
            response.int64(),
            response.int64(),
          ];
          const isWritten = code === 0 || code === DUPLICATE_SEQUENCE;
          const canSplit = !isWritten && errorOf(code).isTooLarge && sealed.batch.count > 1;
          if (isWritten || canSplit) unsent.delete(sealed);
          else codes.push(code);
          if (canSplit) this.splitRefused(sealed);
          if (transaction && isWritten) noteWritten(transaction, sealed, offset, sealed.batch.count);
        });
        codes.forEach(checkCode);
      }),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }
}

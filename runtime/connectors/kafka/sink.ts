import { setImmediate as nextTurn } from "node:timers/promises";
import { type KafkaSpec, transactionalPrefixOf } from "../../../plan/connectors/kafka.js";
import type { SinkNode } from "../../../plan/nodes/index.js";
import { ByteWriter } from "../../formats/binary/bytes.js";
import type { OperatorContext } from "../../operators/context.js";
import type { SinkWriter } from "../../operators/roles.js";
import type { ChangeKind, Row } from "../../values/value.js";
import { ChangeBuffer } from "../change-buffer.js";
import { NO_HEADERS, type Payload, partitionOfKey } from "./client/batch-writer.js";
import type { Cluster } from "./client/cluster.js";
import { Producer } from "./client/producer.js";
import type { Transaction } from "./client/transactions.js";
import { KafkaCommits } from "./commits.js";
import { MessageEncoder } from "./message-encoder.js";

/** Gives a function from text with a character for each byte to those bytes, which the next call overwrites. */
function payloadMaker(): (bytes: string | null) => Payload {
  const writer = new ByteWriter();
  return (bytes) => {
    writer.at = 0;
    return bytes === null ? null : writer.text(bytes, bytes.length, "latin1");
  };
}

export function kafkaSink(node: SinkNode, spec: KafkaSpec, context: OperatorContext): SinkWriter {
  const { options, client } = spec;
  const { clock } = context;
  const [topic] = options.get("topic") as [string];
  const encoder = new MessageEncoder(node, spec, context.options);
  const [keyIn, valueIn] = [payloadMaker(), payloadMaker()];
  const isFixed = options.get("sink.partitioner") === "fixed";
  const prefix = transactionalPrefixOf(node.dynamicTableSink.table);
  const isExact = prefix !== undefined;
  const maxRows = options.get("sink.buffer-flush.max-rows");
  const buffer =
    maxRows > 0
      ? new ChangeBuffer(spec.key!.positions, maxRows, options.get("sink.buffer-flush.interval"), clock)
      : undefined;
  const [linger, room] = [client.get("properties.linger.ms"), client.get("properties.buffer.memory")];
  const maxAge = client.get("properties.metadata.max.age.ms");
  const state = context.state.record({ pending: [] as Transaction[] });
  let cluster: Cluster | undefined;
  let commits: KafkaCommits | undefined;
  let producer: Producer;
  /** Messages with no key go to one partition for a while, which keeps the batches large. */
  let sticky = 0;
  let hasUncommitted = false;
  let isLingering = false;
  let [sentAt, countedAt] = [clock.now, clock.now];

  function add(key: Payload, value: Payload, headers: Buffer, time: number | null): void {
    const partition = isFixed ? 0 : key === null ? sticky : partitionOfKey(key, producer.partitionCount);
    hasUncommitted = true;
    producer.add(partition, key, value, time ?? clock.now, headers);
  }

  function send(kind: ChangeKind, row: Row): void {
    add(encoder.keyOf(row), encoder.valueOf(kind, row), encoder.headersOf(row), encoder.timeOf(row));
  }

  function sendBuffered(): void {
    for (const [kind, row] of buffer?.take() ?? []) send(kind, row);
  }

  /** An idle job would otherwise hold the messages until its next tick. */
  function wakeIn(millis: number): void {
    if (isLingering) return;
    isLingering = true;
    setTimeout(() => {
      isLingering = false;
      context.wake();
    }, millis).unref();
  }

  return {
    write: buffer ? (kind, row) => buffer.add(kind, row) : send,
    writeEncoded: (key: string | null, value: string | null, headers: string, time: number | null) =>
      add(keyIn(key), valueIn(value), headers === "" ? NO_HEADERS : Buffer.from(headers, "latin1"), time),
    async open() {
      const { Cluster } = await import("./client/cluster.js");
      cluster = new Cluster(client, context);
      commits = new KafkaCommits(cluster, prefix, state, context);
      producer = new Producer(cluster, topic, isExact ? commits.enlist : undefined, context.wake);
      await producer.open();
      await commits.open();
      await encoder.open();
    },
    async waitForRoom() {
      producer.check();
      if (buffer?.isDue) sendBuffered();
      if (producer.queuedBytes === 0) return;
      if (clock.now - countedAt >= maxAge) {
        countedAt = clock.now;
        await producer.countPartitions();
      }
      if (clock.now - sentAt >= linger || producer.hasFullBatch) {
        sentAt = clock.now;
        sticky = (sticky + 1) % producer.partitionCount;
        producer.send();
      } else wakeIn(sentAt + linger - clock.now);
      await producer.sendDownTo(room);
      await nextTurn();
    },
    drain() {
      sendBuffered();
      return producer.sendDownTo(0);
    },
    awaits: () => (isExact && hasUncommitted ? "checkpoint" : undefined),
    prepare() {
      hasUncommitted = false;
      return commits!.prepare();
    },
    commit: () => commits!.commit(),
    async close() {
      await commits?.close();
      cluster?.close();
    },
  };
}

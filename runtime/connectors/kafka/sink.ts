import { setImmediate as nextTurn } from "node:timers/promises";
import { type KafkaSpec, type MessagePart, transactionalPrefixOf } from "../../../plan/connectors/kafka.js";
import { formatTraits } from "../../../plan/formats/index.js";
import type { SinkNode } from "../../../plan/nodes/index.js";
import { writtenMetadata } from "../../../plan/nodes/table-nodes.js";
import { DataError } from "../../errors.js";
import { messageWriter } from "../../formats/messages.js";
import type { OperatorContext } from "../../operators/context.js";
import type { SinkWriter } from "../../operators/roles.js";
import { type ChangeKind, INSERT, isRetraction, type Row } from "../../values/value.js";
import { ChangeBuffer } from "../change-buffer.js";
import { encodeHeaders, NO_HEADERS, type Payload, partitionOfKey } from "./client/batch-writer.js";
import type { Cluster } from "./client/cluster.js";
import { Producer } from "./client/producer.js";
import type { Transaction } from "./client/transactions.js";
import { KafkaCommits } from "./commits.js";

interface PartWriter {
  open(): Promise<void> | undefined;
  encode(row: Row, kind: ChangeKind): Payload;
}

function partWriter(
  { format, columns, positions }: MessagePart,
  subject: string,
  width: number,
  { options }: OperatorContext,
): PartWriter {
  const writer = messageWriter(format, columns, subject, options.get("millrace.strict"));
  const isWhole = positions.length === width && positions.every((position, index) => position === index);
  return {
    open: () => writer.open?.(),
    encode(row, kind) {
      if (formatTraits(format).syntax === "bytes" && row[positions[0]!] === null) return null;
      return writer.encode(isWhole ? row : positions.map((index) => row[index]!), kind);
    },
  };
}

function headersIn(headers: Map<string | null, string | null> | null | undefined): Buffer {
  if (!headers) return NO_HEADERS;
  if (headers.has(null)) throw new DataError("a header's name is null.");
  return encodeHeaders(headers as Map<string, string | null>);
}

export function kafkaSink(
  { dynamicTableSink: target }: SinkNode,
  spec: KafkaSpec,
  context: OperatorContext,
): SinkWriter {
  const { options, client } = spec;
  const { clock } = context;
  const [topic] = options.get("topic") as [string];
  const names = [...target.table.columns.map(() => ""), ...writtenMetadata(target)];
  const [headersAt, timeAt] = [names.indexOf("headers"), names.indexOf("timestamp")];
  const keyWriter = spec.key && partWriter(spec.key, `${topic}-key`, names.length, context);
  const valueWriter = partWriter(spec.value, `${topic}-value`, names.length, context);
  const isUpsert = spec.name === "upsert-kafka";
  const isFixed = options.get("sink.partitioner") === "fixed";
  const prefix = transactionalPrefixOf(target.table);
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

  function send(kind: ChangeKind, row: Row): void {
    const key = keyWriter ? keyWriter.encode(row, INSERT) : null;
    const value = isUpsert && isRetraction(kind) ? null : valueWriter.encode(row, kind);
    const partition = isFixed ? 0 : key === null ? sticky : partitionOfKey(key, producer.partitionCount);
    const time = timeAt < 0 ? clock.now : ((row[timeAt] as number | null) ?? clock.now);
    if (time < 0) throw new DataError("Kafka takes no timestamp before 1970.");
    hasUncommitted = true;
    producer.add(
      partition,
      key,
      value,
      time,
      headersAt < 0 ? NO_HEADERS : headersIn(row[headersAt] as never),
    );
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
    async open() {
      const { Cluster } = await import("./client/cluster.js");
      cluster = new Cluster(client, context);
      commits = new KafkaCommits(cluster, prefix, state, context);
      producer = new Producer(cluster, topic, isExact ? commits.enlist : undefined, context.wake);
      await producer.open();
      await commits.open();
      await keyWriter?.open();
      await valueWriter.open();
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

// One fetch from one broker.
import type { Address } from "../../../../plan/connectors/kafka-client.js";
import { type Batch, outcomeIn, splitBatches, TRANSACTIONAL } from "./batch-reader.js";
import type { Cluster } from "./cluster.js";
import { checkCode } from "./errors.js";
import { NOT_A_BROKER } from "./offsets.js";
import { Request, type TopicPartition } from "./protocol.js";

export interface Wanted extends TopicPartition {
  /** The offset to fetch from. */
  readonly fetchAt: number;
  /** With these two, the broker refuses to answer for another topic of that name, or after an election. */
  readonly topicId?: string | undefined;
  readonly leaderEpoch?: number | undefined;
}

export interface Fetched {
  readonly code: number;
  /** Where the messages that may be read end. */
  readonly endOffset: number;
  readonly batches: readonly Batch[];
}

interface Aborted {
  readonly producerId: number;
  readonly firstOffset: number;
}

/** A producer's batches are hidden from the first offset of its aborted transaction to the marker that ends it. */
function hideAborted(batches: readonly Batch[], transactions: readonly Aborted[]): void {
  const coming = transactions.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  for (const batch of batches) {
    while (coming.length > 0 && coming.at(-1)!.firstOffset < batch.nextOffset)
      aborting.add(coming.pop()!.producerId);
    if (outcomeIn(batch) === "aborted") aborting.delete(batch.producerId);
    else if (batch.attributes & TRANSACTIONAL && aborting.has(batch.producerId)) batch.isHidden = true;
  }
}

export async function fetchFrom<Item extends Wanted>(
  cluster: Cluster,
  leader: Address,
  items: readonly Item[],
  isolation: number,
): Promise<Map<Item, Fetched>> {
  const { options } = cluster;
  const wait = options.get("properties.fetch.max.wait.ms");
  const byId = items.every(({ topic, topicId }) => topicId && cluster.idOf(topic));
  const request = new Request(byId ? "fetchById" : "fetch").int32(NOT_A_BROKER).int32(wait);
  request
    .int32(options.get("properties.fetch.min.bytes"))
    .int32(options.get("properties.fetch.max.bytes"))
    .int8(isolation);
  // There is no fetch session.
  request.int32(0).int32(-1);
  const most = options.get("properties.max.partition.fetch.bytes");
  request.partitions(items, ({ fetchAt, leaderEpoch = -1 }) => {
    request.int32(leaderEpoch).int64(fetchAt);
    // The last epoch fetched and the start of the log are for brokers that follow.
    (byId ? request.int32(-1) : request).int64(-1).int32(most);
  });
  // No topic is to be forgotten, and the client is in no rack.
  request.length(0);
  if (byId) request.string("").tags();

  const response = (await cluster.send(leader, request, wait)).afterThrottle();
  const [overall, _session] = [response.int16(), response.int32()];
  checkCode(overall);
  const answers: { item: Item; code: number; endOffset: number; aborted: Aborted[]; bytes: Buffer }[] = [];
  response.partitions(items, (item) => {
    const [code, highest, stable, _lowest] = [
      response.int16(),
      response.int64(),
      response.int64(),
      response.int64(),
    ];
    const aborted = response.structs(() => ({ producerId: response.int64(), firstOffset: response.int64() }));
    // The replica to read from is for clients in a rack.
    if (byId) response.int32();
    answers.push({ item, code, endOffset: isolation ? stable : highest, aborted, bytes: response.sized() });
  });
  const fetched = new Map<Item, Fetched>();
  for (const { item, code, endOffset, aborted, bytes } of answers) {
    const batches = await splitBatches(bytes);
    if (aborted.length > 0) hideAborted(batches, aborted);
    fetched.set(item, { code, endOffset, batches });
  }
  return fetched;
}

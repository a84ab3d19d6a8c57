// Finds out from a topic's log how a transaction ended, and reads the messages of one that was aborted.
import { type Batch, outcomeIn } from "./batch-reader.js";
import type { Cluster } from "./cluster.js";
import { causeOf, checkCode, KafkaError, OFFSET_OUT_OF_RANGE, UNKNOWN_TOPIC } from "./errors.js";
import { fetchFrom } from "./fetch.js";
import type { TopicPartition } from "./protocol.js";
import type { Transaction } from "./transactions.js";

/** A producer's batches and markers from an offset on. It ends where the log is gone, and waits at its end. */
async function* batchesOf(
  cluster: Cluster,
  { id, producerId }: Transaction,
  { topic, partition, offset }: TopicPartition & { readonly offset: number },
  mayBeEnding: boolean,
): AsyncGenerator<Batch> {
  const wanted = { topic, partition, fetchAt: offset };
  const fetchMore = async (): Promise<readonly Batch[]> => {
    const [leader] = (await cluster.byLeader([wanted]))[0]!;
    const { code, batches } = (await fetchFrom(cluster, leader, [wanted], 0)).get(wanted)!;
    if (code === OFFSET_OUT_OF_RANGE) return [];
    checkCode(code);
    if (batches.length === 0 && mayBeEnding)
      throw new KafkaError(
        `topic ${topic} does not show yet, as when too few replicas are in step`,
        "transient",
      );
    return batches;
  };
  for (;;) {
    const batches = await cluster
      .retrying(`find how the transaction ${id} ended`, fetchMore)
      .catch((error) => {
        if (causeOf(error)?.code === UNKNOWN_TOPIC) return [];
        throw error;
      });
    if (batches.length === 0) return;
    yield* batches.filter((batch) => batch.producerId === producerId);
    wanted.fetchAt = batches.at(-1)!.nextOffset;
  }
}

/**
 * The coordinator says the same of a transaction that was committed long ago and one that timed out. Its marker in the
 * log tells them apart. While the coordinator knows the id, that marker may be yet to come.
 */
export async function endOf(
  cluster: Cluster,
  transaction: Transaction,
  isIdKnown: boolean,
): Promise<{ readonly outcome: "aborted" | "committed"; readonly epoch: number } | undefined> {
  for await (const batch of batchesOf(cluster, transaction, transaction.last!, isIdKnown)) {
    const [outcome, { epoch }] = [outcomeIn(batch), batch];
    // An abort by the broker has the next epoch. Anything later means that compaction has removed the marker.
    if (epoch > transaction.epoch + Number(outcome === "aborted")) return undefined;
    if (outcome) return { outcome, epoch };
  }
  return undefined;
}

/** The batches of an aborted transaction that one partition still has. */
export async function* abortedBatches(
  cluster: Cluster,
  transaction: Transaction,
  partition: number,
  offset: number,
): AsyncGenerator<Batch> {
  const from = { topic: transaction.last!.topic, partition, offset };
  for await (const batch of batchesOf(cluster, transaction, from, true)) {
    if (outcomeIn(batch) || batch.epoch !== transaction.epoch) return;
    yield batch;
  }
}

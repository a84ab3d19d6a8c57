// Finishes a transaction that a checkpoint counted on. If the broker has aborted it, its messages are still in the log,
// and are written again from there.
import { DataError } from "../../errors.js";
import type { OperatorContext } from "../../operators/context.js";
import { abortedBatches, endOf } from "./client/aborted.js";
import type { Cluster } from "./client/cluster.js";
import { UNKNOWN_TRANSACTIONAL_ID } from "./client/errors.js";
import { Producer } from "./client/producer.js";
import type { Transaction, Transactions } from "./client/transactions.js";

/** One try at writing an aborted transaction again. `copy` is set once all its messages are written. */
type Attempt = { copy?: Transaction };

const WAY_OUT =
  'Go back to a savepoint, or to go on without those rows give the sink a new .id("…") and allow "dropped".';

function lost({ id, last }: Transaction, why: string): DataError {
  return new DataError(
    `Kafka aborted the transaction ${id} before it could be committed, so its rows are missing from topic ${last!.topic}. They cannot be written again, because ${why}.`,
    WAY_OUT,
  );
}

async function copyInto(
  copy: Transaction,
  aborted: Transaction,
  transactions: Transactions,
  cluster: Cluster,
): Promise<void> {
  const enlist = transactions.include.bind(transactions, copy);
  const producer = new Producer(cluster, aborted.last!.topic, enlist, () => {});
  await producer.open();
  for (const { partition, first, count } of aborted.ranges!) {
    let copied = 0;
    for await (const batch of abortedBatches(cluster, aborted, partition, first)) {
      copied += producer.addAll(partition, batch);
      await producer.sendDownTo(cluster.options.get("properties.buffer.memory"));
    }
    if (copied !== count) throw lost(aborted, "the topic no longer has them all");
  }
  await producer.sendDownTo(0);
}

export async function finish(
  transaction: Transaction,
  transactions: Transactions,
  cluster: Cluster,
  context: OperatorContext,
): Promise<void> {
  const { ledger, restored, host } = context;
  const { id, producerId, epoch, ranges } = transaction;
  const key = `kafka ${id} ${producerId} ${epoch}`;
  const attempt = ledger.attemptAt<Attempt>(key);
  if (attempt?.copy) return finish(attempt.copy, transactions, cluster, context);
  const refusal = await transactions.commit(transaction);
  if (!refusal || (ranges && restored?.receipt)) return;

  const end = await endOf(cluster, transaction, refusal.code !== UNKNOWN_TRANSACTIONAL_ID);
  if (end?.outcome === "committed") return;
  if (!end) {
    const problem = `Kafka no longer knows the transaction ${id}`;
    // Format 1 has no receipts, so nothing else tells its old commits from lost ones.
    if (!ranges) return host.note(`${problem}. It is taken to have been committed.`);
    throw new DataError(`${problem}, and the job was killed before it heard of its commit.`, WAY_OUT);
  }
  if (!ranges) throw lost(transaction, "the checkpoint does not say where they are");

  const copy = await transactions.reclaim(id);
  if (!attempt && (copy.producerId !== producerId || copy.epoch !== end.epoch + 1))
    throw lost(transaction, "another job has used that transactional id since, and may have written them");
  await ledger.noteAttempt(key, {});
  await copyInto(copy, transaction, transactions, cluster).catch(async (error) => {
    await transactions.abort(copy);
    throw error;
  });
  await ledger.noteAttempt(key, { copy });
  await finish(copy, transactions, cluster, context);
  host.note(`Kafka had aborted the transaction ${id}. Its messages have been written again.`);
}

// Kafka's transactions. One that a killed process left is finished from its id and epoch, which no ready-made client allows.
import { JobFailure } from "../../../errors.js";
import type { ProducerId } from "./batch-writer.js";
import type { Cluster } from "./cluster.js";
import { causeOf, checkCode, INVALID_TRANSACTION_TIMEOUT, type KafkaError, NOT_ATTEMPTED } from "./errors.js";
import { Request, type TopicPartition } from "./protocol.js";

/** Checkpoints hold these. */
export type Transaction = {
  id: string;
  producerId: number;
  epoch: number;
  /** The place of a message in it, from which its outcome can be found. */
  last?: { topic: string; partition: number; offset: number };
  /** Where its messages start in each partition, and how many there are. Format 1 does not say. */
  ranges?: { partition: number; first: number; count: number }[];
};

/** A broker that has had a batch before may give no offset for it. */
export function noteWritten(
  transaction: Transaction,
  { topic, partition }: TopicPartition,
  offset: number,
  count: number,
): void {
  const range = transaction.ranges!.find((own) => own.partition === partition)!;
  if (range.count === 0) range.first = offset;
  range.count += count;
  if (offset >= 0 || !transaction.last) transaction.last = { topic, partition, offset };
}

/** One is open and one is being committed. The rest are for those whose checkpoints have failed. */
const IDS_IN_TURN = 5;
const SHORTEST_TIMEOUT = 1000;

export async function newProducerId(
  cluster: Cluster,
  id: string | undefined,
  timeout: number,
): Promise<ProducerId> {
  const request = new Request("initProducerId").string(id).int32(timeout);
  const response =
    id === undefined
      ? (await cluster.sendToAny(request)).afterThrottle()
      : await cluster.sendToCoordinator("transaction", id, request);
  checkCode(response.int16());
  return { producerId: response.int64(), epoch: response.int16() };
}

export class Transactions {
  private ids: readonly string[] = [];
  private turn = 0;
  timeout: number;

  constructor(private readonly cluster: Cluster) {
    this.timeout = cluster.options.get("properties.transaction.timeout.ms");
  }

  /** Aborts what an earlier process left open. */
  async takeOver(prefix: string): Promise<void> {
    this.ids = Array.from({ length: IDS_IN_TURN }, (_, index) => `${prefix}-millrace-${index}`);
    await this.reclaim(this.ids[0]!);
    await Promise.all(this.ids.slice(1).map((id) => this.claim(id)));
  }

  /** Begins a transaction under an id, with the longest timeout that the broker allows. */
  async reclaim(id: string): Promise<Transaction> {
    for (const asked = this.timeout; ; this.timeout = Math.floor(this.timeout / 2)) {
      try {
        const transaction = await this.claim(id);
        if (this.timeout < asked)
          this.cluster.note(
            `the broker allows no transaction of ${asked} ms, so the timeout is ${this.timeout} ms.`,
          );
        return transaction;
      } catch (error) {
        if (causeOf(error)?.code !== INVALID_TRANSACTION_TIMEOUT || this.timeout <= SHORTEST_TIMEOUT)
          throw error;
      }
    }
  }

  /** Each has an epoch of its own, so that committing an old one again can never commit a newer one. */
  begin(uncommitted: readonly Transaction[]): Promise<Transaction> {
    const inTurn = this.ids.map((_, index) => this.ids[(this.turn + index) % IDS_IN_TURN]!);
    const free = inTurn.find((id) => uncommitted.every((other) => other.id !== id));
    if (!free) throw new JobFailure(`${IDS_IN_TURN} transactions are waiting for a checkpoint to succeed.`);
    this.turn = this.ids.indexOf(free) + 1;
    return this.claim(free);
  }

  async include(transaction: Transaction, partitions: readonly TopicPartition[]): Promise<Transaction> {
    const { id, producerId, epoch, ranges } = transaction;
    const included = new Set(ranges!.map(({ partition }) => partition));
    const fresh = partitions.filter(({ partition }) => !included.has(partition));
    if (fresh.length === 0) return transaction;
    const request = new Request("addPartitionsToTxn")
      .string(id)
      .int64(producerId)
      .int16(epoch)
      .partitions(fresh);
    await this.cluster.retrying(`write to topic ${fresh[0]!.topic}`, async () => {
      const response = await this.cluster.sendToCoordinator("transaction", id, request);
      const codes: number[] = [];
      response.partitions(fresh, () => codes.push(response.int16()));
      // That code only says that another partition failed, so it is reported last.
      [...codes.filter((code) => code !== NOT_ATTEMPTED), ...codes].forEach(checkCode);
    });
    ranges!.push(...fresh.map(({ partition }) => ({ partition, first: -1, count: 0 })));
    return transaction;
  }

  /** It may be repeated, by any process. Gives the coordinator's refusal, if the transaction is no longer its last. */
  async commit(transaction: Transaction): Promise<KafkaError | undefined> {
    try {
      await this.end(transaction, true);
      return undefined;
    } catch (error) {
      if (causeOf(error)?.isFenced) return causeOf(error);
      throw error;
    }
  }

  /** Readers need not then wait for it to time out. If this fails, the next run aborts it. */
  async abort(transaction: Transaction): Promise<void> {
    await this.end(transaction, false, 0).catch(() => undefined);
  }

  private claim(id: string): Promise<Transaction> {
    return this.cluster.retrying(`begin the transaction ${id}`, async () => ({
      id,
      ...(await newProducerId(this.cluster, id, this.timeout)),
      ranges: [],
    }));
  }

  private end({ id, producerId, epoch }: Transaction, commits: boolean, timeout?: number): Promise<void> {
    const request = new Request("endTxn").string(id).int64(producerId).int16(epoch).int8(Number(commits));
    const send = async (): Promise<void> =>
      checkCode((await this.cluster.sendToCoordinator("transaction", id, request)).int16());
    return this.cluster.retrying(`commit the transaction ${id}`, send, timeout);
  }
}

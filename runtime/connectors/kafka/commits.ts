// Exactly once into Kafka: a transaction for each checkpoint, which that checkpoint names and then commits.
import { DEPLOYMENT } from "../../../plan/connectors/kafka.js";
import { printDuration } from "../../../plan/options/units.js";
import { DataError } from "../../errors.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Cluster } from "./client/cluster.js";
import type { Enlist } from "./client/producer.js";
import { type Transaction, Transactions } from "./client/transactions.js";

/** For a job that no other process can resume. If it is killed, the topic's readers wait this long. */
const ORPHAN_TIMEOUT = 60_000;

export class KafkaCommits {
  private readonly transactions: Transactions;
  private current: Transaction | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly prefix: string | undefined,
    private readonly state: { pending: Transaction[] },
    private readonly context: OperatorContext,
  ) {
    this.transactions = new Transactions(cluster);
  }

  /** Finishes what the checkpoint left, even for a sink that no longer has transactions. */
  async open(): Promise<void> {
    const { transactions, prefix, state, context } = this;
    for (const transaction of state.pending)
      await (await import("./recovery.js")).finish(transaction, transactions, this.cluster, context);
    state.pending = [];
    if (prefix === undefined) return;
    const { ledger, options } = context;
    const interval = options.get("execution.checkpointing.interval") ?? 0;
    if (interval > 0 && ledger.folder === undefined)
      transactions.timeout = Math.min(transactions.timeout, ORPHAN_TIMEOUT + 2 * interval);
    const isDeployed = prefix.includes(DEPLOYMENT);
    await transactions.takeOver(isDeployed ? prefix.replace(DEPLOYMENT, await ledger.deployment()) : prefix);
    if (2 * interval > transactions.timeout)
      throw new DataError(
        `a transaction times out after ${printDuration(transactions.timeout)}, too soon for a checkpoint every ${printDuration(interval)}.`,
        "Checkpoint at least twice as often as that, or raise transaction.timeout.ms and the broker's limit.",
      );
  }

  readonly enlist: Enlist = async (partitions) => {
    this.current ??= await this.transactions.begin(this.state.pending);
    return this.transactions.include(this.current, partitions);
  };

  prepare(): boolean {
    if (this.current) this.state.pending.push(this.current);
    this.current = undefined;
    return this.state.pending.length > 0;
  }

  /** Later rows are on their way by now. So an aborted transaction is left to a restart, which keeps the order. */
  async commit(): Promise<void> {
    for (const transaction of this.state.pending) {
      const refusal = await this.transactions.commit(transaction);
      if (refusal) throw refusal.asFailure(`commit the transaction ${transaction.id}`);
    }
    this.state.pending = [];
  }

  /** Aborts what no checkpoint can have named. */
  async close(): Promise<void> {
    if (this.current) await this.transactions.abort(this.current);
  }
}

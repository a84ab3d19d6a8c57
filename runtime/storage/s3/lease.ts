// Keeps a checkpoint folder to one process, across machines. The holder rewrites one object again and again, each time
// on the condition that nobody else has. Another may take over once it has seen no change for the lease's duration,
// so no two clocks are compared. The object also says which checkpoints count, so one who has lost it can publish none.
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { refuse } from "../../../plan/diagnostics.js";
import { LockLost } from "../../errors.js";
import type { FolderLock, LockRecord } from "../interface.js";
import { join } from "../paths.js";
import { type Client, statusCodeOf } from "./client.js";

const FILE = "_lease";
const RENEWALS_IN_A_LEASE = 5;

interface Content extends LockRecord {
  /** Null once it is released. */
  readonly holder: string | null;
  readonly millis: number;
  /** It makes each version's tag differ. */
  readonly nonce: string;
}

type Condition = { IfMatch: string } | { IfNoneMatch: "*" };

class Lease implements FolderLock {
  record: LockRecord = {};
  private readonly holder = `process ${process.pid} on ${hostname()} (${randomUUID().slice(0, 8)})`;
  private readonly path: string;
  private tag = "";
  private renewedAt = 0;
  private isLost = false;
  private queue: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly client: Client,
    private readonly folder: string,
    private readonly millis: number,
  ) {
    this.path = join(folder, FILE);
  }

  /** Gives the other holder, if one is alive. */
  async acquire(): Promise<string | undefined> {
    let seen = await this.read();
    for (const since = performance.now(); seen?.holder && performance.now() - since < seen.millis; ) {
      await sleep(Math.min(500, seen.millis / 10));
      const now = await this.read();
      if (now?.holder && now.tag !== seen.tag) return now.holder;
      seen = now;
    }
    this.record = { highest: seen?.highest, published: seen?.published };
    if (!(await this.write(seen ? { IfMatch: seen.tag } : { IfNoneMatch: "*" }, this.record)))
      return "another process";
    await this.checkConditions();
    this.timer = setInterval(() => {
      if (this.age >= this.millis / (2 * RENEWALS_IN_A_LEASE)) this.confirm().catch(() => undefined);
    }, this.millis / RENEWALS_IN_A_LEASE).unref();
    return undefined;
  }

  get isInDoubt(): boolean {
    return this.isLost || this.age > this.millis;
  }

  confirm(change: LockRecord = {}, holder: string | null = this.holder): Promise<void> {
    const confirming = this.queue.then(async () => {
      const record = { ...this.record, ...change };
      this.isLost ||= !(await this.write({ IfMatch: this.tag }, record, holder));
      if (this.isLost)
        throw new LockLost(
          `another process has taken over ${this.folder}, so this one commits nothing more.`,
        );
      this.record = record;
    });
    this.queue = confirming.catch(() => undefined);
    return confirming;
  }

  async release(): Promise<void> {
    clearInterval(this.timer);
    // If this fails, the lease runs out by itself.
    await this.confirm({}, null).catch(() => undefined);
    this.isLost = true;
  }

  private get age(): number {
    return performance.now() - this.renewedAt;
  }

  private async read(): Promise<(Content & { tag: string }) | undefined> {
    const found = await this.client.text(this.path);
    return found && { ...JSON.parse(found.text), tag: found.tag };
  }

  /** False if the condition does not hold. */
  private async put(condition: Condition, record: LockRecord, holder: string | null): Promise<boolean> {
    const Body = JSON.stringify({
      ...record,
      holder,
      millis: this.millis,
      nonce: randomUUID(),
    } satisfies Content);
    const startedAt = performance.now();
    try {
      this.tag = (
        await this.client.request(this.path, (s3, place) => s3.putObject({ ...place, ...condition, Body }))
      ).ETag!;
      this.renewedAt = startedAt;
      return true;
    } catch (error) {
      if (statusCodeOf(error) === 501) this.refuseStore();
      if (statusCodeOf(error) === 412 || (error as NodeJS.ErrnoException).code === "ENOENT") return false;
      throw error;
    }
  }

  /** A write whose answer was lost makes the next attempt fail, though the lease is still ours. */
  private async write(
    first: Condition,
    record: LockRecord,
    holder: string | null = this.holder,
  ): Promise<boolean> {
    for (let condition = first; !(await this.put(condition, record, holder)); ) {
      const found = await this.read();
      if (found?.holder !== this.holder) return false;
      if ("IfMatch" in condition && condition.IfMatch === found.tag) this.refuseStore();
      condition = { IfMatch: found.tag };
    }
    return true;
  }

  /** A store that lacks conditions mostly ignores them. */
  private async checkConditions(): Promise<void> {
    for (const condition of [{ IfNoneMatch: "*" }, { IfMatch: `"${"0".repeat(32)}"` }] as const)
      if (await this.put(condition, this.record, null)) this.refuseStore();
  }

  private refuseStore(): never {
    return refuse(
      "unusable-folder",
      `cannot keep checkpoints in ${this.folder}: the store has no conditional writes.`,
      {
        hint: "They keep two processes from writing at once. Upgrade the store, or keep checkpoints on a disk.",
      },
    );
  }
}

export async function takeLease(
  client: Client,
  folder: string,
  millis: number,
): Promise<FolderLock | string> {
  const lease = new Lease(client, folder, millis);
  return (await lease.acquire()) ?? lease;
}

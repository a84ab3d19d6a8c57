// Keeps a bounded stock of batches for some partitions, fetching from each leader while the job works.
import type { Batch } from "./batch-reader.js";
import type { Cluster } from "./cluster.js";
import { errorOf, KafkaError, OFFSET_OUT_OF_RANGE, UNKNOWN_TOPIC } from "./errors.js";
import { fetchFrom, type Wanted } from "./fetch.js";
import { afterElection, afterGap, afterReplacement, isReplaced } from "./log-changes.js";
import { isolationOf } from "./offsets.js";
import { groupBy, type TopicPartition } from "./protocol.js";

/** A broker may not yet know of a topic that has just been made. */
const GONE_AFTER_MILLIS = 3000;

/** The log has changed under the job, which goes on at another offset. */
export interface Jump {
  readonly offset: number;
  readonly topicId: string | undefined;
}

export interface Feed extends Wanted {
  fetchAt: number;
  topicId: string | undefined;
  /** The leader epoch of the last batch that was fetched. */
  epoch: number | undefined;
  /** The epoch of a leader whose log is known to have everything that was fetched. */
  leaderEpoch: number | undefined;
  /** The offset at which reading ends. */
  readonly stopAt: number;
  /** Infinite until the first answer. */
  endOffset: number;
  /** Fetched and not yet read. */
  readonly stock: (Batch | Jump)[];
  status: "idle" | "fetching" | "recovering" | "gone";
}

export interface FeedStart extends TopicPartition {
  readonly offset: number;
  readonly stopAt: number | null;
  readonly topicId?: string | undefined;
  readonly epoch?: number | undefined;
}

export class Fetcher {
  private feeds: Feed[] = [];
  private stockBytes = 0;
  private failure: { readonly error: unknown } | undefined;

  /** With `mayVanish`, a topic that is deleted ends its feeds, and is no failure. */
  constructor(
    private readonly cluster: Cluster,
    private readonly wake: () => void,
    private readonly mayVanish: boolean,
  ) {}

  add({ topic, partition, offset, stopAt, topicId, epoch }: FeedStart): Feed {
    const feed: Feed = {
      topic,
      partition,
      topicId,
      epoch,
      leaderEpoch: undefined,
      fetchAt: offset,
      stopAt: stopAt ?? Number.POSITIVE_INFINITY,
      endOffset: Number.POSITIVE_INFINITY,
      stock: [],
      status: "idle",
    };
    this.feeds.push(feed);
    return feed;
  }

  take(feed: Feed): Batch | Jump | undefined {
    const next = feed.stock.shift();
    if (next && "whole" in next) this.stockBytes -= next.whole.length;
    return next;
  }

  end(feeds: readonly Feed[]): void {
    for (const feed of feeds) feed.status = "gone";
    this.feeds = this.feeds.filter(({ status }) => status !== "gone");
  }

  /** Starts the fetches that there is room for, and throws what an earlier one met. */
  restock(): void {
    const { cluster } = this;
    if (this.failure) throw this.failure.error;
    if (this.stockBytes >= cluster.options.get("properties.fetch.max.bytes")) return;
    const wanted = this.feeds.filter(
      ({ fetchAt, stopAt, status }) => fetchAt < stopAt && status !== "recovering",
    );
    for (const feeds of groupBy(wanted, (feed) => cluster.leaderOf(feed)?.broker).values()) {
      // A second fetch would wait behind the first, which may itself be waiting for messages.
      if (feeds.some(({ status }) => status === "fetching")) continue;
      for (const feed of feeds) feed.status = "fetching";
      this.inBackground(this.fetchTogether(feeds));
    }
  }

  private inBackground(work: Promise<void>): void {
    work
      .catch((error) => {
        this.failure ??= { error };
      })
      .finally(this.wake);
  }

  /** Partitions that fail are tried again topic by topic, so that one topic does not hold up the others. */
  private async fetchTogether(feeds: readonly Feed[]): Promise<void> {
    const unserved = new Set(feeds);
    await this.cluster.watch(`read topic ${feeds[0]!.topic}`, this.fetch(unserved)).catch((error) => {
      if (!(error instanceof KafkaError)) throw error;
      this.cluster.forgetRoutes();
    });
    const failed = [...unserved].filter(({ status }) => status !== "gone");
    for (const feed of failed) feed.status = "recovering";
    for (const [topic, own] of groupBy(failed, (feed) => feed.topic))
      this.inBackground(this.recover(topic, new Set(own)));
  }

  private recover(topic: string, unserved: Set<Feed>): Promise<void> {
    let missingSince: number | undefined;
    return this.cluster.retrying(`read topic ${topic}`, async () => {
      try {
        await this.cluster.refresh([...unserved]);
        missingSince = undefined;
      } catch (error) {
        if (!this.mayVanish || (error as KafkaError).code !== UNKNOWN_TOPIC) throw error;
        missingSince ??= performance.now();
        if (performance.now() - missingSince < GONE_AFTER_MILLIS) throw error;
        return this.end([...unserved]);
      }
      await this.fetch(unserved);
    });
  }

  /** Takes those that are served out of `unserved`, and throws what the first of the others met. */
  private async fetch(unserved: Set<Feed>): Promise<void> {
    const { cluster } = this;
    await cluster.refresh([...unserved]);
    for (const feed of unserved) {
      if (this.mayVanish && isReplaced(cluster, feed)) this.end([feed]);
      if (feed.status === "gone") unserved.delete(feed);
      else if (isReplaced(cluster, feed)) this.jump(feed, await afterReplacement(cluster, feed));
    }
    for (const [leader, own] of await cluster.byLeader([...unserved])) {
      await Promise.all(own.map(async (feed) => this.jump(feed, await afterElection(cluster, leader, feed))));
      const fetched = await fetchFrom(cluster, leader, own, isolationOf(cluster));
      for (const [feed, { code, endOffset, batches }] of fetched) {
        if (feed.status === "gone") unserved.delete(feed);
        else if (code === OFFSET_OUT_OF_RANGE) this.jump(feed, await afterGap(cluster, feed));
        else if (code === 0) this.addStock(feed, batches, endOffset);
      }
      for (const [feed, { code }] of fetched) {
        if (code !== 0 && code !== OFFSET_OUT_OF_RANGE) continue;
        unserved.delete(feed);
        if (feed.status !== "gone") feed.status = "idle";
      }
      for (const [feed, { code }] of fetched) if (unserved.has(feed)) throw errorOf(code);
    }
  }

  private addStock(feed: Feed, batches: readonly Batch[], endOffset: number): void {
    feed.endOffset = endOffset;
    for (const batch of batches) {
      feed.stock.push(batch);
      feed.fetchAt = Math.max(feed.fetchAt, batch.nextOffset);
      feed.epoch = batch.leaderEpoch;
      this.stockBytes += batch.whole.length;
    }
    // A broker fills its answer in the order asked, so those that were served go last.
    if (batches.length > 0) this.feeds.push(...this.feeds.splice(this.feeds.indexOf(feed), 1));
  }

  private jump(feed: Feed, offset: number | undefined): void {
    if (offset === undefined) return;
    const topicId = this.cluster.idOf(feed.topic);
    Object.assign(feed, { fetchAt: offset, topicId, epoch: undefined });
    feed.stock.push({ offset, topicId });
  }
}

// The brokers of one cluster: which to ask, and asking again when one fails or its work moves.
import { setTimeout as sleep } from "node:timers/promises";
import type { Address, ClientOptions } from "../../../../plan/connectors/kafka-client.js";
import type { OperatorContext } from "../../../operators/context.js";
import { type Connect, Connection } from "./connection.js";
import {
  CONCURRENT_TRANSACTIONS,
  checkCode,
  errorOf,
  KafkaError,
  NO_LEADER,
  UNKNOWN_TOPIC,
} from "./errors.js";
import { hasTopicIds, type Leader, metadataRequest, readMetadata, type TopicMetadata } from "./metadata.js";
import { type TokenSource, tokenSource } from "./oauth.js";
import { groupBy, Request, type Response, type TopicPartition } from "./protocol.js";
import { secureConnect, signIn } from "./security.js";

/** A cluster or topic that has never been seen is more likely misnamed than down. */
const FIRST_CONTACT_MILLIS = 3000;
const QUIET_MILLIS = 2000;
const LONGEST_PAUSE_MILLIS = 500;

const nameOf = ({ host, port }: Address): string => `${host}:${port}`;

export class Cluster {
  private readonly connect: Connect | undefined;
  private readonly tokens: TokenSource;
  private readonly connections = new Map<string, { connection: Connection; ready: Promise<void> }>();
  private brokers = new Map<number, Address>();
  /** When each broker last failed to answer. */
  private readonly failedAt = new Map<string, number>();
  private readonly topics = new Map<string, TopicMetadata>();
  /** The topics that have been asked about since the last failure. */
  private readonly fresh = new Set<string>();
  private readonly coordinators = new Map<string, Address>();
  private hasIds: boolean | undefined;
  private isClosed = false;
  private hasFoundTopics = false;

  constructor(
    readonly options: ClientOptions,
    private readonly context: Pick<OperatorContext, "host" | "stalls" | "functions">,
  ) {
    this.connect = secureConnect(options);
    this.tokens = tokenSource(options, context.functions);
  }

  note(message: string): void {
    this.context.host.note(message);
  }

  /** Does some work, again and again while its errors are transient. `doing` completes "cannot …". */
  retrying<T>(
    doing: string,
    work: () => Promise<T>,
    timeout = this.options.get("properties.default.api.timeout.ms"),
  ): Promise<T> {
    return this.watch(doing, this.repeat(doing, work, timeout));
  }

  watch<T>(doing: string, waiting: Promise<T>): Promise<T> {
    return this.context.stalls.watch(doing, waiting, this.options.get("properties.fetch.max.wait.ms"));
  }

  /** The partitions that some topics have now, or with no names those of every topic. */
  async partitionsOf(names: readonly string[] | undefined, creates = false): Promise<TopicPartition[]> {
    this.hasIds ??= hasTopicIds(await this.sendToAny(new Request("apiVersions")));
    const { brokers, topics } = readMetadata(
      await this.sendToAny(metadataRequest(names, creates, this.hasIds)),
    );
    this.brokers = brokers;
    const found = topics.filter(({ code, isInternal }) => code === 0 && (names || !isInternal));
    for (const topic of found) {
      this.topics.set(topic.name, topic);
      this.fresh.add(topic.name);
    }
    for (const { code } of names ? topics : []) checkCode(code);
    this.hasFoundTopics = true;
    return found.flatMap(({ name, leaders }) => leaders.map((_, partition) => ({ topic: name, partition })));
  }

  /** Gives each leader's address, with its share of some partitions. */
  async byLeader<Item extends TopicPartition>(items: readonly Item[]): Promise<[Address, Item[]][]> {
    await this.refresh(items);
    return [...groupBy(items, (item) => this.leaderOf(item)?.broker)].map(([id, own]) => {
      const address = this.brokers.get(id ?? -1);
      if (!address) throw errorOf(id === undefined ? UNKNOWN_TOPIC : NO_LEADER);
      return [address, own];
    });
  }

  /** Asks about their topics, if anything has failed since it last did. */
  async refresh(items: readonly TopicPartition[]): Promise<void> {
    const stale = new Set(items.flatMap(({ topic }) => (this.fresh.has(topic) ? [] : topic)));
    if (stale.size > 0) await this.partitionsOf([...stale]);
  }

  /** As it was last known. */
  leaderOf({ topic, partition }: TopicPartition): Leader | undefined {
    return this.topics.get(topic)?.leaders[partition];
  }

  /** As it was last known. */
  idOf(topic: string): string | undefined {
    return this.topics.get(topic)?.id;
  }

  async sendToCoordinator(kind: "group" | "transaction", key: string, request: Request): Promise<Response> {
    let address = this.coordinators.get(`${kind} ${key}`);
    if (!address) {
      const response = await this.sendToAny(
        new Request("findCoordinator").string(key).int8(Number(kind === "transaction")),
      );
      checkCode(response.afterThrottle().int16());
      const [_message, _id] = [response.string(), response.int32()];
      address = { host: response.string(), port: response.int32() };
      this.coordinators.set(`${kind} ${key}`, address);
    }
    return (await this.send(address, request)).afterThrottle();
  }

  /** A broker that has failed goes last, so that a frozen one does not cost every request its timeout. */
  async sendToAny(request: Request): Promise<Response> {
    const known = [...this.brokers.values(), ...this.options.get("properties.bootstrap.servers")!];
    const failedAt = (address: Address): number => this.failedAt.get(nameOf(address)) ?? 0;
    const addresses = [...new Map(known.map((own) => [nameOf(own), own])).values()].sort(
      (a, b) => failedAt(a) - failedAt(b),
    );
    for (const address of addresses.slice(0, -1)) {
      try {
        return await this.send(address, request);
      } catch (error) {
        if (!(error instanceof KafkaError) || error.nature !== "transient") throw error;
      }
    }
    return this.send(addresses.at(-1)!, request);
  }

  async send(address: Address, request: Request, extraMillis = 0): Promise<Response> {
    if (this.isClosed) throw new KafkaError("the job has ended", "failure");
    const timeout = this.options.get("properties.request.timeout.ms");
    // Fetches and writes can wait long, so each has a connection of its own.
    const key = `${nameOf(address)} ${/^(fetch|produce)/.exec(request.api)?.[0] ?? ""}`;
    if (this.connections.get(key)?.connection.failure || !this.connections.has(key)) {
      const connection = new Connection(address, this.options.get("properties.client.id"), this.connect);
      const ready = signIn(this.options, this.tokens, (own) => connection.send(own, timeout)).catch(
        (error) => {
          connection.close();
          throw error;
        },
      );
      this.connections.set(key, { connection, ready });
    }
    const { connection, ready } = this.connections.get(key)!;
    try {
      await ready;
      return await connection.send(request, timeout + extraMillis);
    } catch (error) {
      this.failedAt.set(nameOf(address), performance.now());
      throw error;
    }
  }

  forgetRoutes(): void {
    this.fresh.clear();
    this.coordinators.clear();
  }

  close(): void {
    this.isClosed = true;
    for (const { connection } of this.connections.values()) connection.close();
  }

  private async repeat<T>(doing: string, work: () => Promise<T>, timeout: number): Promise<T> {
    let failedAt: number | undefined;
    let isNoted = false;
    for (let pause = 5; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MILLIS)) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof KafkaError)) throw error;
        failedAt ??= performance.now();
        const waited = performance.now() - failedAt;
        const patience = this.hasFoundTopics ? timeout : Math.min(timeout, FIRST_CONTACT_MILLIS);
        if (error.nature !== "transient" || waited >= patience || this.isClosed) throw error.asFailure(doing);
        if (waited > QUIET_MILLIS && this.hasFoundTopics && !isNoted) {
          this.note(`cannot ${doing} for now: ${error.message}. Trying again.`);
          isNoted = true;
        }
        await sleep(pause);
        if (error.code !== CONCURRENT_TRANSACTIONS) this.forgetRoutes();
      }
    }
  }
}

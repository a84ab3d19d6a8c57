// The parts of Kafka's protocol that every request shares.
import { ByteReader, ByteWriter } from "../../../formats/binary/bytes.js";

/** Each request's key and version. Brokers from 2.1 to 4 take all but the two with ids, which need 3.1. */
export const API = {
  produce: [0, 7],
  fetch: [1, 10],
  fetchById: [1, 13],
  listOffsets: [2, 2],
  metadata: [3, 7],
  metadataWithIds: [3, 10],
  offsetCommit: [8, 5],
  offsetFetch: [9, 3],
  findCoordinator: [10, 1],
  saslHandshake: [17, 1],
  apiVersions: [18, 0],
  initProducerId: [22, 1],
  offsetForLeaderEpoch: [23, 2],
  addPartitionsToTxn: [24, 1],
  endTxn: [26, 1],
  saslAuthenticate: [36, 0],
} as const;

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export function partitionName({ topic, partition }: TopicPartition): string {
  return `topic ${topic}, partition ${partition}`;
}

export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  }
  return groups;
}

type Api = keyof typeof API;

/** In these versions lengths are varints, topics go by their ids, and each structure ends with tagged fields. */
function isFlexible(api: Api): boolean {
  return api === "fetchById" || api === "metadataWithIds";
}

type Addressed = TopicPartition & { readonly topicId?: string | undefined };

export class Request extends ByteWriter {
  readonly isFlexible: boolean;

  constructor(readonly api: Api) {
    super();
    this.isFlexible = isFlexible(api);
  }

  /** Writes the length of a list or of bytes. -1 stands for null. */
  length(length: number): this {
    if (!this.isFlexible) return this.int32(length);
    let rest = length + 1;
    for (; rest > 127; rest >>>= 7) this.int8((rest & 127) | 128);
    return this.int8(rest);
  }

  string(text: string | undefined): this {
    const length = text === undefined ? -1 : Buffer.byteLength(text);
    if (this.isFlexible) this.length(length);
    else this.int16(length);
    return text === undefined ? this : this.text(text, length);
  }

  id(hex: string): this {
    return this.text(hex, 16, "hex");
  }

  /** Ends a structure. */
  tags(): this {
    return this.isFlexible ? this.int8(0) : this;
  }

  sized(bytes: Buffer): this {
    return this.length(bytes.length).raw(bytes);
  }

  list<Item>(items: readonly Item[], write: (item: Item) => unknown): this {
    this.length(items.length);
    for (const item of items) write(item);
    return this;
  }

  /** Partitions by topic. `write` adds what follows each one's number. */
  partitions<Item extends Addressed>(items: readonly Item[], write?: (item: Item) => unknown): this {
    return this.list([...byTopic(items, this.isFlexible)], ([topic, own]) =>
      (this.isFlexible ? this.id(topic) : this.string(topic))
        .list(own, (item) => {
          this.int32(item.partition);
          write?.(item);
          this.tags();
        })
        .tags(),
    );
  }
}

function byTopic<Item extends Addressed>(items: readonly Item[], byId: boolean): Map<string, Item[]> {
  return groupBy(items, ({ topic, topicId }) => (byId ? topicId! : topic));
}

export class Response extends ByteReader {
  readonly isFlexible: boolean;

  constructor(api: Api, bytes: Buffer, start: number, end: number) {
    super(bytes, start, end);
    this.isFlexible = isFlexible(api);
    this.skipTags();
  }

  string(): string {
    return this.text(Math.max(this.isFlexible ? this.unsigned() - 1 : this.int16(), 0));
  }

  id(): string {
    return this.text(16, "hex");
  }

  sized(): Buffer {
    return this.slice(this.length());
  }

  list<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = this.length(); left > 0; left--) items.push(read());
    return items;
  }

  /** A list of structures. */
  structs<Item>(read: () => Item): Item[] {
    return this.list(() => {
      const item = read();
      this.skipTags();
      return item;
    });
  }

  /** `read` takes what follows each partition's number, and is given the item of the request that it answers. */
  partitions<Item extends Addressed>(asked: readonly Item[], read: (item: Item) => unknown): void {
    const topics = byTopic(asked, this.isFlexible);
    this.structs(() => {
      const items = topics.get(this.isFlexible ? this.id() : this.string())!;
      const own = new Map(items.map((item) => [item.partition, item]));
      this.structs(() => read(own.get(this.int32())!));
    });
  }

  /** Most responses start with how long the broker held them back. */
  afterThrottle(): this {
    this.int32();
    return this;
  }

  /** Null counts as empty. */
  private length(): number {
    return Math.max(this.isFlexible ? this.unsigned() - 1 : this.int32(), 0);
  }

  private unsigned(): number {
    const byte = this.int8();
    return byte < 0 ? (byte & 127) + 128 * this.unsigned() : byte;
  }

  private skipTags(): void {
    for (let left = this.isFlexible ? this.unsigned() : 0; left > 0; left--) {
      const [_tag, length] = [this.unsigned(), this.unsigned()];
      this.skip(length);
    }
  }
}

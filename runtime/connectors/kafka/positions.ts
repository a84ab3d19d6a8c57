// Finds a Kafka table's partitions, and where reading each starts and stops.
import type { KafkaSpec } from "../../../plan/connectors/kafka.js";
import { DataError, InputGone } from "../../errors.js";
import { compileJavaRegex } from "../../functions/java-regex.js";
import { START_OF_TIME } from "../../values/time.js";
import type { Cluster } from "./client/cluster.js";
import { EARLIEST, groupOffsets, LATEST, offsetsAt } from "./client/offsets.js";
import { partitionName, type TopicPartition } from "./client/protocol.js";

/** What a checkpoint holds of a partition. `offset` is that of the next message to read. */
export type PartitionProgress = {
  topic: string;
  partition: number;
  offset: number;
  stopAt: number | null;
  watermark: number;
  /** Where the job began to read, and how many messages it has had since. Format 1 does not say. */
  startedAt?: number;
  count?: number;
  /** Whether it has gone on at another offset, after the log changed. */
  hasJumped?: boolean;
  /** The topic's id, and the epoch of the leader that wrote the last batch read. Format 1 has neither. */
  topicId?: string | undefined;
  epoch?: number | undefined;
};

type Offsets = Map<TopicPartition, number>;

export class KafkaPositions {
  private readonly pattern: RegExp | undefined;

  constructor(private readonly spec: KafkaSpec) {
    const pattern = spec.options.get("topic-pattern");
    this.pattern = pattern === undefined ? undefined : compileJavaRegex(`\\A(?:${pattern})\\z`);
  }

  includes({ topic }: TopicPartition): boolean {
    return this.pattern?.test(topic) ?? this.spec.options.get("topic")!.includes(topic);
  }

  /** The partitions that the table has now. */
  async list(cluster: Cluster): Promise<TopicPartition[]> {
    const topics = this.spec.options.get("topic");
    const doing = topics ? `read topic ${topics.join(", ")}` : "list the topics";
    const all = await cluster.retrying(doing, () => cluster.partitionsOf(topics));
    return all.filter((partition) => this.includes(partition));
  }

  /** Once a job has begun, a new partition is read from its start. */
  async begin(
    cluster: Cluster,
    found: readonly TopicPartition[],
    hasBegun: boolean,
  ): Promise<PartitionProgress[]> {
    const { options } = this.spec;
    const ids = found.map(({ topic }) => cluster.idOf(topic));
    if (found.length === 0) return [];
    const starts = hasBegun ? await offsetsAt(cluster, found, EARLIEST) : await this.starts(cluster, found);
    const stops = await this.offsetsBy("bounded", cluster, found);
    // A partition that the bound does not name ends at once if it goes by a group, and otherwise where it ends now.
    const ends =
      options.get("scan.bounded.mode") === "group-offsets"
        ? starts
        : stops && (await offsetsAt(cluster, found, LATEST));
    return found.map((partition, index) => ({
      ...partition,
      topicId: ids[index],
      offset: starts.get(partition)!,
      stopAt: stops?.get(partition) ?? ends?.get(partition) ?? null,
      watermark: START_OF_TIME,
      startedAt: starts.get(partition)!,
      count: 0,
    }));
  }

  /** The partitions as they were when the job began, each bounded at where it has come to. */
  async again(cluster: Cluster, reached: readonly PartitionProgress[]): Promise<PartitionProgress[]> {
    const firsts = await offsetsAt(cluster, reached, EARLIEST);
    return reached.map((own) => {
      if (own.hasJumped || (own.topicId ?? cluster.idOf(own.topic)) !== cluster.idOf(own.topic))
        throw new InputGone(`${partitionName(own)} has lost messages since reading began.`);
      const offset =
        own.startedAt ?? (this.spec.options.get("scan.startup.mode") === "earliest-offset" ? 0 : undefined);
      if (offset === undefined)
        throw new InputGone(`the checkpoint does not say where reading ${partitionName(own)} began.`);
      if (offset < own.offset && firsts.get(own)! > offset)
        throw new InputGone(
          `the messages of ${partitionName(own)} before offset ${firsts.get(own)} have expired.`,
        );
      return {
        topic: own.topic,
        partition: own.partition,
        topicId: own.topicId,
        offset,
        stopAt: own.offset,
        watermark: START_OF_TIME,
        count: 0,
      };
    });
  }

  private async offsetsBy(
    end: "startup" | "bounded",
    cluster: Cluster,
    partitions: readonly TopicPartition[],
  ): Promise<Offsets | undefined> {
    const { options } = this.spec;
    const mode = options.get(`scan.${end}.mode`);
    switch (mode) {
      case "unbounded":
        return undefined;
      case "group-offsets":
        return groupOffsets(cluster, partitions);
      case "timestamp":
        return offsetsAt(cluster, partitions, options.get(`scan.${end}.timestamp-millis`)!);
      case "specific-offsets":
        return new Map(
          [...options.get(`scan.${end}.specific-offsets`)!].flatMap(([number, offset]) => {
            const partition = partitions.find((own) => own.partition === number);
            return partition ? [[partition, offset] as const] : [];
          }),
        );
      default:
        return offsetsAt(cluster, partitions, mode === "earliest-offset" ? EARLIEST : LATEST);
    }
  }

  private async starts(cluster: Cluster, partitions: readonly TopicPartition[]): Promise<Offsets> {
    const { options, client } = this.spec;
    const mode = options.get("scan.startup.mode");
    const named = [...(options.get("scan.startup.specific-offsets")?.keys() ?? [])];
    const stray = named.find((number) => number >= partitions.length);
    if (stray !== undefined)
      throw new DataError(`topic ${partitions[0]!.topic} has no partition ${stray} to start in.`);
    const starts = (await this.offsetsBy("startup", cluster, partitions))!;
    const rest = partitions.filter((partition) => !starts.has(partition));
    if (rest.length === 0) return starts;
    // As in Flink, one with no offset of its own starts at its group's, or else at its first.
    const fromGroup =
      mode === "specific-offsets" && client.get("properties.group.id")
        ? await groupOffsets(cluster, rest)
        : [];
    const policy =
      { timestamp: "latest", "group-offsets": client.get("properties.auto.offset.reset") }[mode as string] ??
      "earliest";
    if (policy === "none")
      throw new DataError(
        `the group ${client.get("properties.group.id")} has no offset for ${partitionName(rest[0]!)}.`,
        'Set startupMode, or set the property auto.offset.reset to "earliest" or "latest".',
      );
    return new Map([
      ...(await offsetsAt(cluster, rest, policy === "earliest" ? EARLIEST : LATEST)),
      ...fromGroup,
      ...starts,
    ]);
  }
}

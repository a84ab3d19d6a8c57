import type { KafkaSpec } from "../../../plan/connectors/kafka.js";
import { formatTraits } from "../../../plan/formats/index.js";
import { pushedWatermark, type TableSource } from "../../../plan/nodes/table-nodes.js";
import { BIGINT, INT, STRING, withNullability } from "../../../plan/types.js";
import { DataError, InputGone, JobFailure } from "../../errors.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Occasion, OperatorReport, SinkWriter, Source, SourceStatus } from "../../operators/roles.js";
import type { Extent } from "../../operators/splits.js";
import { justBefore } from "../../operators/watermark-assigner.js";
import type { Spellings } from "../../values/spellings/spellings.js";
import { START_OF_TIME } from "../../values/time.js";
import type { Row } from "../../values/value.js";
import { type Irregularities, irregularities, unseenColumns } from "../files/irregular-records.js";
import { type RowKeeper, rowKeeper } from "../files/kept-rows.js";
import { MessageCursor } from "./client/batch-reader.js";
import type { Cluster } from "./client/cluster.js";
import { Fetcher } from "./client/fetcher.js";
import { isReplaced } from "./client/log-changes.js";
import { commitOffsets, LATEST, offsetsAt } from "./client/offsets.js";
import { partitionName, type TopicPartition } from "./client/protocol.js";
import { KafkaPartition } from "./partition.js";
import { PartitionWatermarks } from "./partition-watermarks.js";
import { KafkaPositions, type PartitionProgress } from "./positions.js";
import { type Current, kafkaRowReader } from "./rows.js";
import { KafkaSplits } from "./splits.js";

/** Then the network and the other partitions get a turn. */
const MESSAGES_IN_A_TURN = 2048;
const COMMIT_PATIENCE_MILLIS = 3000;
const MOST_GONE = 1000;

/** A dead letter has the message's key as base64. */
const MESSAGE_PLACE = [
  { name: "topic", type: STRING },
  { name: "partition", type: INT },
  { name: "offset", type: BIGINT },
  { name: "key", type: withNullability(STRING, true) },
];

/** Reads every partition itself. A group is only told how far the checkpoints have come. */
export class KafkaSource implements Source {
  private readonly state: {
    partitions: PartitionProgress[];
    /** The partitions of deleted topics. A broker that lags may still list one, which must then not be read twice. */
    gone: PartitionProgress[];
    watermark: number;
    hasBegun: boolean;
    spellings: Spellings;
  };
  private readonly keeper: RowKeeper;
  private readonly prepareLetters: Irregularities["prepare"];
  private readonly partitions: KafkaPartition[] = [];
  private readonly current: Current = {
    partition: { topic: "", partition: 0 },
    messages: new MessageCursor(),
  };
  private readonly positions: KafkaPositions;
  private readonly watermarks: PartitionWatermarks | undefined;
  private readonly deadLetters: SinkWriter | undefined;
  private readonly readMessage: () => Promise<void> | undefined;
  private readonly splits: KafkaSplits | undefined;
  private readonly isBounded: boolean;
  /** In a backfill: how far the old job has read. */
  private readonly reached: readonly PartitionProgress[] | undefined;
  private cluster: Cluster | undefined;
  private fetcher!: Fetcher;
  /** Where each partition ended when a run that pauses there began. */
  private pauses: Map<TopicPartition, number> | undefined;
  private turn = 0;
  private discoveredAt = 0;
  private prepared: PartitionProgress[] = [];
  private committed = "";

  constructor(
    source: TableSource,
    private readonly spec: KafkaSpec,
    private readonly context: OperatorContext,
  ) {
    this.state = context.state.record({
      partitions: [] as PartitionProgress[],
      gone: [] as PartitionProgress[],
      watermark: START_OF_TIME,
      hasBegun: false as boolean,
      spellings: {} as Spellings,
    });
    this.positions = new KafkaPositions(spec);
    this.reached = context.replay?.until?.partitions as PartitionProgress[] | undefined;
    this.isBounded = this.reached !== undefined || spec.options.get("scan.bounded.mode") !== "unbounded";
    const ability = pushedWatermark(source);
    const watermarks = ability && new PartitionWatermarks(ability, this.partitions, this.state, context);
    const place = {
      columns: MESSAGE_PLACE,
      describe: () => this.describePlace(),
      values: () => this.placeValues(),
      hasRead: () => this.current.partition.topic !== "",
    };
    const { format, columns } = spec.value;
    const unseen = unseenColumns(format, { columns, projection: [...columns.keys()] });
    const { handlers, deadLetters, prepare, isNoted } = irregularities(
      source.table,
      spec.reading,
      unseen,
      place,
      this.state,
      context,
    );
    const consume = watermarks?.consume ?? context.output.inline;
    this.prepareLetters = prepare;
    context.origin.place = place.describe;
    context.origin.text = () => {
      const { bytes, valueStart, valueEnd } = this.message;
      const isText = valueStart >= 0 && formatTraits(format).syntax !== "binary";
      return isText ? bytes.toString("utf8", valueStart, valueEnd) : undefined;
    };
    this.keeper = rowKeeper(source.table, format, this.state, context);
    const memory = { keptRows: this.keeper.keptRows, record: this.state };
    this.readMessage = kafkaRowReader(source, spec, this.current, handlers, memory, consume);
    [this.watermarks, this.deadLetters] = [watermarks, deadLetters];
    // Only this thread has the rows that a change log keeps.
    const splits = memory.keptRows ? undefined : context.splits();
    const shared = {
      unseen,
      isNoted,
      follower: watermarks?.follower,
      spellingsOf: () => this.state.spellings,
    };
    this.splits = splits && new KafkaSplits(splits, context.splitBytes, shared);
  }

  async open(): Promise<void> {
    const { state, context, positions } = this;
    await this.deadLetters?.open?.();
    this.keeper.open(!state.hasBegun);
    const { Cluster } = await import("./client/cluster.js");
    this.cluster = new Cluster(this.spec.client, context);
    this.fetcher = new Fetcher(this.cluster, context.wake, this.mayVanish);
    const restored = state.partitions.filter((partition) => positions.includes(partition));
    const left = new Set(
      state.partitions.filter((partition) => !restored.includes(partition)).map(({ topic }) => topic),
    );
    if (left.size > 0)
      context.host.note(
        `the offsets in ${[...left].join(", ")} are dropped, since the table no longer reads there.`,
      );
    state.partitions = [];
    this.add(restored);
    const [deleted] = (context.replay?.until?.gone ?? []) as PartitionProgress[];
    if (deleted) throw new InputGone(`topic ${deleted.topic} has been deleted.`);
    if (this.reached) this.add(await positions.again(this.cluster, this.reached));
    else await this.discover();
    if (this.partitions.length === 0) context.host.note("no topic matches topicPattern yet.");
    if (context.once && !this.isBounded)
      this.pauses = await offsetsAt(this.cluster, state.partitions, LATEST);
    context.output.watermark(justBefore(state.watermark));
  }

  async poll(limit: number): Promise<SourceStatus> {
    const { partitions, context } = this;
    if (this.pauses && partitions.every(({ progress }) => progress.offset >= this.pauses!.get(progress)!)) {
      this.watermarks?.rest();
      return "paused";
    }
    const interval = this.spec.options.get("scan.topic-partition-discovery.interval");
    const isDue = interval > 0 && context.clock.now - this.discoveredAt >= interval;
    // Another topic may have taken a deleted one's name.
    if ((this.retireGone() || isDue) && !this.isBounded && !this.pauses) await this.discover();
    this.fetcher.restock();
    // One with nothing to read is asked too, since it may have control messages to pass.
    const next = this.watermarks?.nextOf(partitions) ?? partitions;
    for (let tried = 0; tried < partitions.length; tried++) {
      this.turn = (this.turn + 1) % partitions.length;
      const partition = partitions[this.turn]!;
      if (partition.hasBacklog && !partition.hasEnded && !next.includes(partition)) continue;
      if (await this.read(partition, limit)) return "busy";
    }
    if (!this.isBounded || partitions.some(({ hasEnded }) => !hasEnded)) return "idle";
    this.watermarks?.wake();
    return this.reached ? this.endOfReplay(this.reached) : "ended";
  }

  private endOfReplay(reached: readonly PartitionProgress[]): SourceStatus {
    const short = reached.find(({ count = 0 }, index) => this.state.partitions[index]!.count! < count);
    if (short)
      throw new InputGone(`${partitionName(short)} has fewer messages than were read, as after compaction.`);
    return reached.length > 0 && reached.every(({ offset, stopAt }) => stopAt !== null && offset >= stopAt)
      ? "ended"
      : "paused";
  }

  tick(): void {
    this.deadLetters?.tick?.();
    if (!this.isBounded || this.partitions.some(({ hasEnded }) => !hasEnded)) this.watermarks?.tick();
  }

  prepare(occasion: Occasion): Promise<boolean> {
    this.prepared = structuredClone(this.state.partitions);
    return this.prepareLetters(occasion);
  }

  /** A restore never reads the group's offsets, so failing to commit them is no reason to stop. */
  async commit(): Promise<void> {
    await this.deadLetters?.commit?.();
    const { client } = this.spec;
    const offsets = this.prepared.map(({ offset }) => offset).join();
    if (
      !client.get("properties.group.id") ||
      !client.get("properties.commit.offsets.on.checkpoint") ||
      offsets === this.committed
    )
      return;
    this.committed = offsets;
    await commitOffsets(this.cluster!, this.prepared, COMMIT_PATIENCE_MILLIS).catch((error) => {
      if (!(error instanceof JobFailure)) throw error;
      this.committed = "";
      this.context.host.note(`${error.message} The checkpoint has them.`);
    });
  }

  report(): OperatorReport {
    const slowest = this.watermarks?.slowest(this.partitions);
    if (!slowest) return {};
    const { progress, hasBacklog } = slowest;
    const silence = progress.watermark === START_OF_TIME ? "has had no message" : "has had no later message";
    const why = hasBacklog
      ? "is still being read."
      : `${silence}. To go on without a quiet partition, give the watermark an idleAfter.`;
    return { holdsTime: `${partitionName(progress)} ${why}` };
  }

  async close(): Promise<void> {
    this.cluster?.close();
    await this.deadLetters?.close?.();
  }

  private add(found: readonly PartitionProgress[]): void {
    const checks = this.spec.client.get("properties.check.crcs");
    this.state.partitions.push(...found);
    this.partitions.push(
      ...found.map((progress) => new KafkaPartition(progress, this.fetcher, checks, this.context.host.now())),
    );
  }

  private async discover(): Promise<void> {
    const { state, positions, partitions } = this;
    const cluster = this.cluster!;
    const listed = await positions.list(cluster);
    const topics = new Set(listed.map(({ topic }) => topic));
    for (const { progress, feed } of partitions) {
      progress.topicId ??= feed.topicId ??= cluster.idOf(progress.topic);
      if (this.mayVanish && (!topics.has(feed.topic) || isReplaced(cluster, feed))) this.fetcher.end([feed]);
    }
    this.retireGone();
    const isBack = (own: PartitionProgress): boolean =>
      topics.has(own.topic) && own.topicId !== undefined && !isReplaced(cluster, own);
    const read = new Set(state.partitions.map(partitionName));
    const back = state.gone.filter((own) => isBack(own) && !read.has(partitionName(own)));
    state.gone = state.gone.filter((own) => !back.includes(own));
    this.add(back);
    const known = new Set(state.partitions.map(partitionName));
    const found = listed.filter((own) => !known.has(partitionName(own)));
    // A bounded table has the partitions that it had when the job began.
    if (!this.isBounded || !state.hasBegun) this.add(await positions.begin(cluster, found, state.hasBegun));
    state.hasBegun = true;
    this.discoveredAt = this.context.host.now();
  }

  private get mayVanish(): boolean {
    return !this.isBounded && this.spec.options.given.has("topic-pattern");
  }

  /** Says whether there were any partitions of deleted topics. */
  private retireGone(): boolean {
    const { state, partitions } = this;
    const gone = partitions.filter(({ isGone }) => isGone);
    for (const partition of gone) {
      const { progress } = partition;
      this.context.host.note(
        `${partitionName(progress)} was deleted, when it had been read to offset ${progress.offset}.`,
      );
      partitions.splice(partitions.indexOf(partition), 1);
      state.partitions.splice(state.partitions.indexOf(progress), 1);
      state.gone = [...state.gone.slice(-MOST_GONE), progress];
    }
    return gone.length > 0;
  }

  /** Says whether there was anything to read. */
  private async read(partition: KafkaPartition, limit: number): Promise<boolean> {
    const { progress, messages } = partition;
    Object.assign(this.current, { partition: progress, messages });
    const watermarks = partition.hasStock ? this.watermarks : undefined;
    watermarks?.enter(partition);
    let count = 0;
    let split: Extent | undefined;
    try {
      split = this.isAtSplit(partition, limit) ? await this.splits!.emit(partition) : undefined;
      count = split?.records ?? 0;
      while (!split && count < Math.min(limit, MESSAGES_IN_A_TURN) && partition.next()) {
        for (let waiting = this.readMessage(); waiting; waiting = this.readMessage()) await waiting;
        progress.offset = messages.offset + 1;
        count++;
        if (messages.isSpent && this.isAtSplit(partition, limit)) break;
      }
    } catch (error) {
      throw error instanceof DataError ? error.at(this.describePlace()) : error;
    }
    watermarks?.leave(partition);
    if (progress.count !== undefined) progress.count += count;
    this.context.counters.read += count;
    return count > 0 || split !== undefined;
  }

  /** A job that is stepped through, or waits for answers, takes fewer records at a time than a split has. */
  private isAtSplit(partition: KafkaPartition, limit: number): boolean {
    if (!this.splits || limit <= this.context.splitBytes || this.watermarks?.hasBegun === false) return false;
    return this.splits.isAtSplit(partition, this.partitions.length);
  }

  private get message(): MessageCursor {
    return this.partitions[this.turn]?.current ?? this.current.messages;
  }

  private describePlace(): string {
    return `${partitionName(this.current.partition)}, offset ${this.message.offset}`;
  }

  private placeValues(): Row {
    const { topic, partition } = this.current.partition;
    const { bytes, offset, keyStart, keyEnd } = this.current.messages;
    return [topic, partition, offset, keyStart < 0 ? null : bytes.toString("base64", keyStart, keyEnd)];
  }
}

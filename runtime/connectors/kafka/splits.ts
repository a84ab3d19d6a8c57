// Has other threads read the batches that have been fetched. A split is some batches of one partition, in a row.

import type { KafkaSpec } from "../../../plan/connectors/kafka.js";
import { pushedWatermark, type TableSource } from "../../../plan/nodes/table-nodes.js";
import { asBuffer } from "../../formats/binary/bytes.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Extent, SplitPlace, SplitReader, SplitReading, SplitSource } from "../../operators/splits.js";
import { unseenColumns } from "../files/irregular-records.js";
import { type Batch, MessageCursor, splitBatches } from "./client/batch-reader.js";
import type { TopicPartition } from "./client/protocol.js";
import type { KafkaPartition } from "./partition.js";
import { withTime } from "./partition-watermarks.js";
import { type Current, kafkaRowReader } from "./rows.js";

/** Less than the least is read sooner than another thread could be asked for it. */
const [LEAST_SHARE, MOST_SHARE] = [1 / 32, 1 / 4];
/** A message's position is how far its offset is past the split's first, which compaction can make any number. */
const MOST_OFFSETS = 2 ** 20;
const AHEAD_FOR_THREAD = 4;

interface KafkaSplit extends TopicPartition {
  readonly firstOffset: number;
  /** Those of the batches that are not hidden. */
  readonly bytes: Uint8Array;
}

export function kafkaSplitReader(
  source: TableSource,
  spec: KafkaSpec,
  { cursor, span, ...handlers }: SplitReading,
  context: OperatorContext,
): SplitReader<KafkaSplit> {
  const { format, columns } = spec.value;
  const unseen = unseenColumns(format, { columns, projection: [...columns.keys()] });
  const current: Current = { partition: { topic: "", partition: 0 }, messages: new MessageCursor() };
  const ability = pushedWatermark(source);
  const consume = ability
    ? withTime(ability, context, (millis, code) => span.note(millis, code))
    : context.output.inline;
  const memory = { keptRows: undefined, record: cursor };
  const readMessage = kafkaRowReader(source, spec, current, { ...handlers, unseen }, memory, consume);
  const checks = spec.client.get("properties.check.crcs");
  return {
    unseen,
    keySets: [],
    async read(split) {
      const { messages } = current;
      current.partition = split;
      let records = 0;
      for (const batch of await splitBatches(asBuffer(split.bytes)))
        for (messages.enter(batch, checks); messages.next(); records++) {
          cursor.line = messages.offset - split.firstOffset;
          for (let waiting = readMessage(); waiting; waiting = readMessage()) await waiting;
        }
      return { records };
    },
  };
}

interface Planned {
  readonly batches: readonly Batch[];
  readonly split: KafkaSplit;
}

type Place = Pick<SplitPlace<KafkaSplit>, "unseen" | "isNoted" | "follower" | "spellingsOf">;

export class KafkaSplits {
  private readonly planned = new WeakMap<KafkaPartition, Planned[]>();
  /** How far the source reads each partition itself, because another thread could not. */
  private readonly ownUntil = new WeakMap<KafkaPartition, number>();

  constructor(
    private readonly splits: SplitSource,
    private readonly splitBytes: number,
    private readonly place: Place,
  ) {}

  /** Whether a partition is at the start of a split. `partitions` is how many take turns. */
  isAtSplit(partition: KafkaPartition, partitions: number): boolean {
    if (!partition.leaveSpentBatch() || partition.progress.offset < (this.ownUntil.get(partition) ?? 0))
      return false;
    const known = this.planned.get(partition) ?? [];
    const planned = known[0]?.batches[0] === partition.feed.stock[0] ? known : [];
    this.planned.set(partition, planned);
    const most = Math.max(2, (AHEAD_FOR_THREAD * this.splits.threads) / partitions);
    for (let at = planned.reduce((sum, { batches }) => sum + batches.length, 0); planned.length < most; ) {
      const next = this.splitAt(partition, at);
      if (!next) break;
      planned.push(next);
      at += next.batches.length;
    }
    return planned.length > 0;
  }

  /** Follows `isAtSplit`. Emits the split's rows and moves past it, or else gives undefined and leaves that to the caller. */
  async emit(partition: KafkaPartition): Promise<Extent | undefined> {
    const planned = this.planned.get(partition)!;
    const upcoming = planned.map(({ split }) => split);
    const { batches, split } = planned.shift()!;
    this.ownUntil.set(partition, batches.at(-1)!.nextOffset);
    if (!this.splits.isOn(() => Number.POSITIVE_INFINITY)) return undefined;
    const cursor = { line: split.firstOffset };
    partition.readElsewhere = { batches, cursor };
    const read = await this.splits.emit({ ...this.place, run: partition, upcoming, cursor });
    partition.readElsewhere = undefined;
    if (read) partition.passOver(batches.length);
    return read;
  }

  private splitAt({ feed, progress }: KafkaPartition, at: number): Planned | undefined {
    const batches: Batch[] = [];
    let length = 0;
    for (let index = at; length < MOST_SHARE * this.splitBytes; index++) {
      const batch = feed.stock[index];
      // A fetch starts with a whole batch, of which some messages may have been read.
      if (
        !batch ||
        !("whole" in batch) ||
        batch.baseOffset < progress.offset ||
        batch.nextOffset > feed.stopAt
      )
        break;
      if (batch.nextOffset - (batches[0] ?? batch).baseOffset > MOST_OFFSETS) break;
      batches.push(batch);
      length += batch.whole.length;
    }
    if (length < LEAST_SHARE * this.splitBytes) return undefined;
    const bytes = Buffer.concat(batches.flatMap(({ whole, isHidden }) => (isHidden ? [] : whole)));
    const { topic, partition } = progress;
    return { batches, split: { topic, partition, firstOffset: batches[0]!.baseOffset, bytes } };
  }
}

// A watermark for each partition of a source. The source's own is the least of those that have not gone idle.

import type { PushedWatermark } from "../../../plan/nodes/table-nodes.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import type { OperatorContext } from "../../operators/context.js";
import type { RowCode } from "../../operators/roles.js";
import { advanceCode, beginWith, type Leap, type Mark, newMark, weigh } from "../../operators/time/marks.js";
import { type SpanFollower, spanFollower } from "../../operators/time/span.js";
import { justBefore, missingTime, watermarkMillis } from "../../operators/watermark-assigner.js";
import { START_OF_TIME } from "../../values/time.js";
import { DELETE } from "../../values/value.js";

export interface Timed {
  /** A checkpoint holds it. */
  readonly progress: { watermark: number; leaps?: Leap[] };
  /** When it last had a message, or had some waiting. */
  activeAt: number;
  readonly hasBacklog: boolean;
  readonly hasEnded: boolean;
}

function markOf({ progress }: Timed): Mark {
  return { highest: progress.watermark, leaps: progress.leaps ?? [] };
}

function keep({ highest, leaps }: Mark, { progress }: Timed): void {
  Object.assign(progress, { watermark: highest, leaps });
}

type Consume = (row: RowCode, code: Code) => void;

/** Gives what writes the code that passes a row on, after that which `note` writes for the watermark that it allows. */
export function withTime(
  { watermarkExpr }: PushedWatermark,
  context: OperatorContext,
  note: (millis: Js, code: Code) => void,
): Consume {
  return (row, code) => {
    const millis = watermarkMillis(watermarkExpr, row, code, context);
    // The deletion of an upserted row has only its key.
    code.block(js`if (${millis} === null)`, () =>
      code.line(js`if (${row.kind} !== ${DELETE}) ${code.call(missingTime, code.constant("of a message"))};`),
    );
    code.block(js`else`, () => note(millis, code));
    context.output.inline(row, code);
  };
}

export class PartitionWatermarks {
  readonly consume: Consume;
  /** Takes the times of the messages that other threads have read. */
  readonly follower: SpanFollower;
  /** The mark of the partition that is being read. */
  private readonly current = newMark();
  private readonly idleTimeout: number;
  private readonly interval: number;
  private sentAt = 0;
  private isIdle = false;

  constructor(
    ability: PushedWatermark,
    private readonly partitions: readonly Timed[],
    private readonly state: { watermark: number },
    private readonly context: OperatorContext,
  ) {
    const { options, origin } = context;
    const timeouts = [ability.watermarkParams?.sourceIdleTimeout ?? -1, ability.idleTimeoutMillis];
    this.idleTimeout = timeouts.find((millis) => millis > 0) ?? options.get("table.exec.source.idle-timeout");
    this.interval = options.get("pipeline.auto-watermark-interval");
    origin.options = options;
    origin.hasBacklog = () => this.slowest(partitions)?.hasBacklog ?? false;
    const doubt = (millis: number): void => origin.nameLeaps(weigh(this.current, origin.leapOf(millis)));
    this.consume = withTime(ability, context, (millis, code) => {
      const mark = code.constant(this.current);
      code.line(...advanceCode(mark, millis, js`${code.call(doubt, millis)};`));
      origin.noteDisorder(js`${mark}.highest`, millis, code);
    });
    this.follower = spanFollower(ability.watermarkExpr, origin, () => this.current);
  }

  /** False while the first times of the partition that is being read await confirmation. */
  get hasBegun(): boolean {
    return this.current.highest !== START_OF_TIME;
  }

  /** The partition that the watermark waits for. */
  slowest<Partition extends Timed>(partitions: readonly Partition[]): Partition | undefined {
    const active = partitions.filter((own) => !own.hasEnded && this.isActive(own));
    return active.sort((a, b) => a.progress.watermark - b.progress.watermark)[0];
  }

  /** The partitions that have messages, of which the one that is furthest behind is read next. */
  nextOf<Partition extends Timed>(partitions: readonly Partition[]): Partition[] {
    const waiting = partitions.filter(({ hasBacklog, hasEnded }) => hasBacklog && !hasEnded);
    const lowest = waiting.reduce(
      (least, { progress }) => Math.min(least, progress.watermark),
      Number.POSITIVE_INFINITY,
    );
    return waiting.filter(({ progress }) => progress.watermark === lowest);
  }

  /** Before a partition's messages are read. */
  enter(partition: Timed): void {
    Object.assign(this.current, markOf(partition));
    partition.activeAt = this.context.clock.now;
    this.wake();
  }

  /** Called after a partition's messages have been read. */
  leave(partition: Timed): void {
    keep(this.current, partition);
    this.send();
  }

  wake(): void {
    this.setIdle(false);
  }

  tick(): void {
    const { now } = this.context.clock;
    if (Math.abs(now - this.sentAt) < this.interval) return;
    this.sentAt = now;
    this.rest();
  }

  /** For when no more messages may come for now. */
  rest(): void {
    for (const partition of this.partitions.filter(
      ({ hasBacklog, progress }) => !hasBacklog && progress.watermark === START_OF_TIME,
    )) {
      const others = this.partitions.filter((own) => own !== partition).map(markOf);
      const mark = markOf(partition);
      const elsewhere = Math.max(
        this.context.origin.elsewhere,
        ...others.flatMap(({ highest, leaps }) => [highest, ...leaps.map(([millis]) => millis)]),
      );
      this.context.origin.nameLeaps(beginWith(mark, elsewhere));
      keep(mark, partition);
    }
    this.send();
  }

  private send(): void {
    const { clock, output, origin } = this.context;
    const running = this.partitions.filter(({ hasEnded }) => !hasEnded);
    for (const partition of running) if (partition.hasBacklog) partition.activeAt = clock.now;
    const active = running.filter((own) => this.isActive(own));
    const marks = (active.length > 0 ? active : running).map(({ progress }) => progress.watermark);
    if (marks.length === 0) return;
    this.state.watermark = Math.max(
      this.state.watermark,
      (active.length > 0 ? Math.min : Math.max)(...marks),
    );
    origin.sent = this.state.watermark;
    output.watermark(justBefore(this.state.watermark));
    this.setIdle(this.idleTimeout > 0 && active.length === 0);
  }

  private isActive({ activeAt }: Timed): boolean {
    return this.idleTimeout === 0 || this.context.clock.now - activeAt < this.idleTimeout;
  }

  private setIdle(isIdle: boolean): void {
    if (isIdle !== this.isIdle) this.context.output.setIdle(isIdle);
    this.isIdle = isIdle;
  }
}

// Has a source's next splits read by all threads, and passes on what they give in the source's order.
import type { PlanNode } from "../../plan/nodes/index.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { OperatorContext } from "../operators/context.js";
import type { SplitPlace, SplitSource } from "../operators/splits.js";
import type { SpanFollower } from "../operators/time/span.js";
import type { WatermarkAssigner } from "../operators/watermark-assigner.js";
import { agreesWith, learn } from "../values/spellings/spellings.js";
import type { Crew, Task } from "./crew.js";
import { Delivery } from "./delivery.js";
import { discard } from "./outlet.js";
import type { Regions } from "./regions.js";
import type { SplitRequest, SplitResult } from "./split-flow.js";

/** Starting a thread takes about as long as reading so many splits. */
const FEWEST_SPLITS = 16;
/** Several splits are queued, so that a helper has work while this thread is busy. */
const QUEUED_FOR_HELPER = 3;
/** After so many in a row that had to be read again, splits are left to this thread for a while. */
const MOST_MISSES = 3;
const PAUSE_SPLITS = 32;
/** Threads stop short of the watermarks once they have had fewer than so many splits in order for each that was not. */
const TIMELY_FOR_MISS = 4;

interface Begun {
  readonly task: Task<SplitResult | undefined>;
  readonly isTimed: boolean;
}

export class ReadAhead implements SplitSource {
  readonly threads: number;
  readonly isAsked: boolean;
  /** For each run of splits, those that a thread has been given. */
  private readonly begun = new Map<object | undefined, Map<object, Begun>>();
  /** What is no longer wanted has pages to give back. */
  private abandoned: Begun[] = [];
  private readonly deliveries = new Map<boolean, Delivery>();
  private isStarted = false;
  private misses = 0;
  private timeCredit = MOST_MISSES * TIMELY_FOR_MISS;
  private addsUp = true;

  constructor(
    private readonly scan: PlanNode,
    private readonly regions: Regions,
    private readonly crew: Crew,
    private readonly context: OperatorContext,
    private readonly stageOf: (node: PlanNode) => Stage,
  ) {
    this.threads = regions.threads;
    this.isAsked = regions.isAsked;
  }

  isOn(bytesLeft: () => number): boolean {
    const fewest = this.crew.isStarted || this.isAsked ? 1 : FEWEST_SPLITS;
    this.isStarted ||= bytesLeft() > fewest * this.context.splitBytes;
    if (this.isStarted) this.crew.start();
    if (!this.isStarted || this.misses < MOST_MISSES) return this.isStarted;
    this.misses = (this.misses + 1) % (MOST_MISSES + PAUSE_SPLITS);
    return false;
  }

  async emit<Split extends object>(place: SplitPlace<Split>): Promise<SplitResult | undefined> {
    const { task, isTimed } = await this.first(place);
    const { result } = task;
    const delivery = this.deliveryOf(isTimed);
    const spellings = place.spellingsOf(place.upcoming[0]!);
    const hasRoom = !result?.isAddedUp || delivery.takesGroups;
    this.addsUp &&= hasRoom;
    const holds =
      result !== undefined &&
      result.start === place.start &&
      result.topics.every(place.isNoted) &&
      agreesWith(spellings, result.spellings) &&
      hasRoom;
    const follower = place.follower ?? this.followerOf(isTimed);
    const isTimely = !holds || !result.span || follower!.admits(result.span);
    if (isTimed) this.timeCredit += isTimely ? 1 : -TIMELY_FOR_MISS;
    this.misses = holds && (isTimely || isTimed) ? 0 : this.misses + 1;
    if (!holds || !isTimely) return void (result && discard(result));

    const { span, lines: end } = result;
    if (span) follower!.enter(span);
    const times = span && { rises: span.rises, follower: follower! };
    delivery.deliver([result], { end, cursor: place.cursor, times });
    learn(spellings, result.spellings);
    for (const name of place.unseen) if (!result.unseen.includes(name)) place.unseen.delete(name);
    return result;
  }

  /** While the first split is not ready, this thread reads a later one. */
  private async first<Split extends object>(place: SplitPlace<Split>): Promise<Begun> {
    const { crew, scan } = this;
    const begun = this.begunOf(place);
    const [first] = place.upcoming as [Split];
    const waiting = place.upcoming.filter((split) => !begun.has(split));
    const begin = async (helper: number | undefined): Promise<void> => {
      const request = this.requestFor(waiting[0]!, place);
      const task =
        helper === undefined
          ? { isDone: true, result: await crew.here.readSplit(scan, request) }
          : crew.ask(helper, "readSplit", scan, request);
      begun.set(waiting.shift()!, { task, isTimed: request.isTimed });
    };
    for (crew.collect(); ; crew.collect()) {
      for (let helper = crew.leastBusy(QUEUED_FOR_HELPER); waiting[0] && helper !== undefined; ) {
        await begin(helper);
        helper = crew.leastBusy(QUEUED_FOR_HELPER);
      }
      const own = begun.get(first);
      if (own?.task.isDone) {
        begun.delete(first);
        return own;
      }
      await (waiting[0] ? begin(undefined) : crew.news());
    }
  }

  /** Gives up the splits that the source has passed by. */
  private begunOf({ run, upcoming }: SplitPlace<object>): Map<object, Begun> {
    const begun = this.begun.get(run) ?? new Map<object, Begun>();
    this.begun.set(run, begun);
    // Splits are begun in order, so those that were passed by come first.
    for (const [split, own] of begun) {
      if (split === upcoming[0]) break;
      begun.delete(split);
      this.abandoned.push(own);
    }
    for (const { task } of this.abandoned) if (task.isDone && task.result) discard(task.result);
    this.abandoned = this.abandoned.filter(({ task }) => !task.isDone);
    return begun;
  }

  private requestFor<Split extends object>(split: Split, place: SplitPlace<Split>): SplitRequest {
    if (this.timeCredit <= 0) this.timeCredit = Number.NEGATIVE_INFINITY;
    return {
      split,
      isTimed: this.timeCredit > 0 && this.regions.reading(this.scan, true).assigner !== undefined,
      spellings: { ...place.spellingsOf(split) },
      keyBits: this.context.keyFilters.ofScan(this.scan).map(({ set }) => set.bits),
      addsUp: this.addsUp,
    };
  }

  private deliveryOf(isTimed: boolean): Delivery {
    const { deliveries, regions, scan } = this;
    if (!deliveries.has(isTimed))
      deliveries.set(isTimed, new Delivery(regions.reading(scan, isTimed), this.stageOf, this.context));
    return deliveries.get(isTimed)!;
  }

  private followerOf(isTimed: boolean): SpanFollower | undefined {
    const { assigner } = this.regions.reading(this.scan, isTimed);
    return assigner && (this.stageOf(assigner).operator as WatermarkAssigner).follower;
  }
}

// What a thread can be asked to do.
import type { PlanNode } from "../../plan/nodes/index.js";
import { type Backend, backendOf } from "../state/backend.js";
import { Lane, type LaneShare, type LaneState, type Round, type RoundResult } from "./lane.js";
import type { Workplace } from "./region-flow.js";
import { Regions } from "./regions.js";
import { type Split, SplitReader, type SplitRequest } from "./split-reader.js";

/** Each method takes the first node of a region. */
export class Helper {
  private readonly regions: Regions;
  private readonly backend: Backend;
  private readonly readers = new Map<PlanNode, SplitReader>();
  private readonly lanes = new Map<PlanNode, Lane>();

  constructor(private readonly workplace: Workplace) {
    this.regions = new Regions(workplace.job);
    this.backend = backendOf(workplace.job.options, this.regions.threads);
  }

  readSplit(node: PlanNode, request: SplitRequest): Split | undefined {
    if (!this.readers.has(node))
      this.readers.set(node, new SplitReader(this.regions.reading(node), this.workplace));
    return this.readers.get(node)!.read(request);
  }

  loadLane(node: PlanNode, state: LaneShare): void {
    this.lanes.set(node, new Lane(this.regions.keyed(node)!, this.workplace, this.backend));
    this.lanes.get(node)!.load(state);
  }

  runRound(node: PlanNode, round: Round): RoundResult {
    return this.lanes.get(node)!.run(round);
  }

  saveLane(node: PlanNode, _nothing: undefined): LaneState {
    return this.lanes.get(node)!.save();
  }
}

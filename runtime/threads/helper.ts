// What a thread can be asked to do.
import type { PlanNode } from "../../plan/nodes/index.js";
import { JobFailure } from "../errors.js";
import { type Backend, backendOf, Workspace } from "../state/backend.js";
import { Lane, type LaneShare, type LaneState, type Round, type RoundResult } from "./lane.js";
import type { Workplace } from "./region-flow.js";
import { type ReadingRegion, Regions } from "./regions.js";
import { SplitFlow, type SplitRequest, type SplitResult } from "./split-flow.js";

/** Each method takes the first node of a region. */
export class Helper {
  private readonly regions: Regions;
  private readonly memory: { readonly backend: Backend; readonly workspace: Workspace };
  private readonly readers = new Map<ReadingRegion, SplitFlow>();
  private readonly lanes = new Map<PlanNode, Lane>();

  constructor(private readonly workplace: Workplace) {
    const { options } = workplace.job;
    this.regions = new Regions(workplace.job);
    const { threads } = this.regions;
    this.memory = { backend: backendOf(options, threads), workspace: new Workspace(options, threads) };
  }

  readSplit(node: PlanNode, request: SplitRequest): Promise<SplitResult | undefined> {
    const region = this.regions.reading(node, request.isTimed);
    if (!this.readers.has(region)) this.readers.set(region, new SplitFlow(region, this.workplace));
    return this.readers
      .get(region)!
      .read(request)
      .catch((error) => {
        if (!(error instanceof JobFailure)) throw error;
        // Its pages found no room on disk, and some of its rows are still in them. The source needs no pages.
        return void this.readers.delete(region);
      });
  }

  loadLane(node: PlanNode, state: LaneShare): void {
    this.lanes.set(node, new Lane(this.regions.keyed(node)!, this.workplace, this.memory));
    this.lanes.get(node)!.load(state);
  }

  runRound(node: PlanNode, round: Round): RoundResult {
    return this.lanes.get(node)!.run(round);
  }

  saveLane(node: PlanNode, _nothing: undefined): LaneState {
    return this.lanes.get(node)!.save();
  }
}

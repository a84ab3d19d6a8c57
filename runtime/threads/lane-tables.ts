// On the job's own thread: the state of a divided step, as checkpoints and the monitor see it.

import type { JsonObject } from "type-fest";
import type { OperatorState, SavedState } from "../state/backend.js";
import type { Run } from "../state/runs/run.js";
import type { SavedRuns, SpillingState } from "../state/spilling-state.js";
import { groupsOfLane } from "./key-groups.js";
import type { LaneShare, LaneState, TableSize } from "./lane.js";
import type { KeyedRegion } from "./regions.js";

/** It takes the place of the usual operator's tables, which are restored as usual and then dealt out. */
export class LaneTables {
  /** For each lane, those of its tables. */
  sizes: readonly (readonly TableSize[])[] = [];
  private readonly restored: readonly SavedState[];
  /** The restored runs, which stay open while a lane reads them. */
  private lent: Run[] = [];
  private gathered: readonly LaneState[] = [];

  constructor(
    private readonly region: KeyedRegion,
    private readonly state: OperatorState,
  ) {
    this.restored = state.tables.splice(0);
    state.tables.push(...this.restored.map((table, index) => this.standInFor(table, index)));
  }

  /** Gives each lane's share. A batch step is divided only in a job that restores nothing. */
  dealOut(): LaneShare[] {
    const { lanes, groups, isBatch } = this.region;
    const given = isBatch ? [] : this.restored.map((table) => (table as SpillingState).handOver());
    this.lent = given.flatMap(({ runs }) => runs);
    return Array.from({ length: lanes }, (_, lane) => ({
      // Only the sum of the lanes' counts matters.
      tables: given.map(({ runs, entries }) => ({
        runs: runs.map((run) => run.handle),
        entries: Math.floor((entries + lane) / lanes),
      })),
      record: this.state.unkeyed,
      groups: groupsOfLane(lane, groups, lanes),
    }));
  }

  gather(lanes: readonly LaneState[]): void {
    this.gathered = lanes;
    for (const { record } of lanes) keepHighest(this.state.unkeyed, record);
    const inUse = new Set(lanes.flatMap((lane) => lane.openRuns));
    this.takeBack((run) => inUse.has(run.handle.name));
  }

  private takeBack(isInUse: (run: Run) => boolean): void {
    for (const run of this.lent) if (!isInUse(run)) run.release();
    this.lent = this.lent.filter(isInUse);
  }

  private standInFor(table: SavedState, index: number): SavedState {
    const total = (figure: keyof TableSize): number =>
      this.sizes.reduce((sum, lane) => sum + lane[index]![figure], 0);
    return {
      schema: table.schema,
      get size() {
        return total("size");
      },
      get storedBytes() {
        return total("storedBytes");
      },
      get memoryBytes() {
        return total("memoryBytes");
      },
      workingFolder: table.workingFolder,
      loader: table.loader.bind(table),
      ...(table.adopt && { adopt: table.adopt.bind(table) }),
      close: () => {
        table.close();
        this.takeBack(() => false);
      },
      save: (): SavedRuns => {
        const shares = this.gathered.map((lane) => lane.tables[index]!);
        return {
          runs: shares.flatMap(({ runs }) => runs),
          entries: shares.reduce((sum, { entries }) => sum + entries, 0),
        };
      },
    };
  }
}

/** What a lane keeps apart from its keys is how far time has come. */
function keepHighest(record: JsonObject | undefined, other: JsonObject | undefined): void {
  for (const [name, value] of Object.entries(other ?? {}))
    record![name] = Math.max(record![name] as number, value as number);
}

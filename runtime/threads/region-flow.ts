// One thread's copy of a region: the usual operators, between stand-ins for the rest of the plan.
import type { PlanNode } from "../../plan/nodes/index.js";
import { Dataflow, type DataflowSettings, newCounters } from "../dataflow/dataflow.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { UserFunctions } from "../functions/user/callers.js";
import type { Host, OperatorContext } from "../operators/context.js";
import type { Operator } from "../operators/roles.js";
import { backendOf } from "../state/backend.js";
import type { Row } from "../values/value.js";
import { Outlet, type Parcel } from "./outlet.js";
import type { PagePool } from "./pages.js";
import type { Region } from "./regions.js";

export interface Workplace {
  readonly job: RunnableJob;
  readonly functions: UserFunctions;
  readonly pages: PagePool;
}

/** What a thread has counted since its last parcel. */
export interface Tally {
  /** The rows that left each node of the region. */
  readonly rows: readonly number[];
  readonly skipped: number;
}

interface RegionSettings extends Partial<Pick<DataflowSettings, "late" | "backend" | "workspace">> {
  /** Its line is the position of what is being handled. */
  readonly cursor: { readonly line: number };
  /** Stands in for each input of the region's first node, or for that node if it is a source. */
  feed(context: OperatorContext, input: number): Operator;
  /** Takes the build side of a batch join, whose keys filter scans on other threads. */
  onHeld?(rows: readonly Row[]): void;
  standIn?(node: PlanNode, context: OperatorContext): Operator | undefined;
}

/** No region has an operator that prints or has anything to say. */
const SILENT: Host = { print() {}, note() {}, now: Date.now };

export class RegionFlow {
  readonly dataflow: Dataflow;
  readonly counters = newCounters();
  outlet!: Outlet;

  constructor(
    private readonly region: Region,
    { job, functions, pages }: Workplace,
    { cursor, feed, standIn, onHeld, ...settings }: RegionSettings,
  ) {
    const { nodes, exit } = region;
    const isRead = nodes[0]!.inputs.length === 0;
    const heads = (isRead ? [nodes[0]!] : nodes[0]!.inputs).map(
      (node): PlanNode => ({ ...node, inputs: [] }),
    );
    // The outlet does a part of the next step's work, with that step's options.
    const { id, configuration } = exit.aggregate ?? exit.sink ?? nodes.at(-1)!;
    const copies = [...heads];
    for (const node of [...nodes.slice(Number(isRead)), { ...nodes.at(-1)!, id, configuration }])
      copies.push({ ...node, inputs: copies.length === heads.length ? heads : copies.slice(-1) });
    this.dataflow = new Dataflow(
      { ...job, plan: { ...job.plan, nodes: copies } },
      {
        // Partial groups are few, and must keep their order.
        backend: settings.backend ?? backendOf(job.options.with([["state.backend.type", "hashmap"]])),
        keyFilters: { ofScan: () => [], publish: (_join, rows) => onHeld?.(rows), publishKeys() {} },
        ...settings,
        host: SILENT,
        counters: this.counters,
        isRestored: false,
        functions,
        ownerOf: () => undefined,
        standIn: (node, context) => {
          if (heads.includes(node)) return feed(context, heads.indexOf(node));
          if (node !== copies.at(-1)) return standIn?.(node, context);
          this.outlet = new Outlet(exit, cursor, pages, context);
          return this.outlet;
        },
      },
    );
  }

  /** Gives what has come out since the last call. */
  take(): Parcel & Tally {
    const parcel = this.outlet.take();
    const rows = this.dataflow.stages.slice(-1 - this.region.nodes.length, -1).map(({ gauge }) => {
      const count = gauge.rows;
      gauge.rows = 0;
      return count;
    });
    const { skipped } = this.counters;
    this.counters.skipped = 0;
    return { ...parcel, rows, skipped };
  }
}

// Stands in for a keyed operator. It sends each row to the thread that has its key group, and merges what comes back.

import type { JsonObject } from "type-fest";
import { columnsOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { codesOf } from "../codegen/code.js";
import { js } from "../codegen/js.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { OperatorContext } from "../operators/context.js";
import type { Operator } from "../operators/roles.js";
import type { Trace } from "../operators/time/late-handler.js";
import type { OperatorState } from "../state/backend.js";
import type { Run } from "../state/runs/run.js";
import type { SavedRuns, SpillingState } from "../state/spilling-state.js";
import {
  type Batch,
  BatchReader,
  BatchWriter,
  compileRowReader,
  inputIn,
  orderOf,
  tagCode,
  WATERMARK,
  writeRow,
} from "./batch.js";
import type { Crew, Task } from "./crew.js";
import { compileRegionHash, groupOfHash, groupsOfLane, laneOfGroup } from "./key-groups.js";
import type { LaneShare, LaneState, RoundResult } from "./lane.js";
import { GOES_BY_TIME, type KeyedRegion, keyGroupCount } from "./regions.js";

/** With more than these unanswered, the job waits. */
const MOST_ROUNDS = 8;

/** Gives the lanes' rows in the order of their causes, which is the order that one thread has. */
function merge(batches: readonly Batch[], deliver: (reader: BatchReader) => void): void {
  const readers = batches.map((batch) => new BatchReader(batch));
  for (;;) {
    let first: BatchReader | undefined;
    for (const reader of readers)
      if (!reader.isDone && (!first || orderOf(reader.tag) < orderOf(first.tag))) first = reader;
    if (!first) return;
    const order = orderOf(first.tag);
    while (!first.isDone && orderOf(first.tag) === order) deliver(first);
  }
}

/** `state` is that of the usual operator, which is restored as usual and then dealt out. */
export function spread(
  region: KeyedRegion,
  crew: Crew,
  state: OperatorState,
  stageOf: (node: PlanNode) => Stage,
  context: OperatorContext,
): Operator {
  const { options, clock, late } = context;
  const { nodes, keys } = region;
  const node = nodes[0]!;
  const last = nodes.length === 1 ? context : stageOf(nodes.at(-1)!);
  const writers = Array.from({ length: crew.size }, () => new BatchWriter());
  const goesByTime = GOES_BY_TIME.test(node.type);
  const groups = keyGroupCount(options);
  const laneOf = (hash: number): number => laneOfGroup(groupOfHash(hash, groups), groups, crew.size);
  const hashKey = compileRegionHash(region);
  const readRow = compileRowReader(
    columnsOf(nodes.at(-1)!).map(({ type }) => type),
    last.output.inline,
  );
  const round = { end: 0, ticks: false, flushes: false };
  /** The records of the rows that may turn out to be late, by their positions. */
  let traces = new Map<number, Trace | undefined>();
  const unanswered: { readonly tasks: Task<RoundResult>[]; readonly traces: typeof traces }[] = [];
  const spares: Batch["cells"][] = [];
  const tables = state.tables as SpillingState[];
  const restored = [...tables];
  /** The restored runs, which stay open while a lane reads them. */
  let lent: Run[] = [];
  let gathered: LaneState[] = [];
  let sizes: RoundResult["sizes"][] = [];

  function send(): void {
    if (round.end === 0 && !round.ticks && !round.flushes) return;
    const own = { ...round, now: clock.now };
    const tasks = writers.map((writer, lane) =>
      crew.ask(lane, "runRound", node, { ...own, batch: writer.take(spares.pop()) }),
    );
    unanswered.push({ tasks, traces });
    traces = new Map();
    Object.assign(round, { end: 0, ticks: false, flushes: false });
  }

  async function receive(mostLeft: number): Promise<void> {
    crew.collect();
    while (unanswered.length > mostLeft || unanswered[0]?.tasks.every(({ isDone }) => isDone)) {
      const answered = unanswered.shift()!;
      const results = await crew.all(answered.tasks);
      for (const row of results.flatMap((result) => result.late).sort((a, b) => a.position - b.position))
        late.take(row, answered.traces.get(row.position));
      merge(
        results.map(({ batch }) => batch),
        (reader) =>
          inputIn(reader.tag) === WATERMARK ? last.output.watermark(reader.watermark()) : readRow(reader),
      );
      sizes = results.map((result) => result.sizes);
      for (const { batch, rows } of results) {
        for (const [index, count] of rows.slice(0, -1).entries()) stageOf(nodes[index]!).gauge.rows += count;
        spares.push(batch.cells);
      }
    }
  }

  function takeBack(isInUse: (run: Run) => boolean): void {
    for (const run of lent) if (!isInUse(run)) run.release();
    lent = lent.filter(isInUse);
  }

  state.tables.splice(
    0,
    tables.length,
    ...restored.map((table, index) => ({
      schema: table.schema,
      get size() {
        return sizes.reduce((sum, lane) => sum + lane[index]!.size, 0);
      },
      get storedBytes() {
        return sizes.reduce((sum, lane) => sum + lane[index]!.storedBytes, 0);
      },
      get memoryBytes() {
        return sizes.reduce((sum, lane) => sum + lane[index]!.memoryBytes, 0);
      },
      workingFolder: table.workingFolder,
      loader: table.loader.bind(table),
      adopt: table.adopt.bind(table),
      close() {
        table.close();
        takeBack(() => false);
      },
      save(): SavedRuns {
        const shares = gathered.map((lane) => lane.tables[index]!);
        return {
          runs: shares.flatMap(({ runs }) => runs),
          entries: shares.reduce((sum, { entries }) => sum + entries, 0),
        };
      },
    })),
  );

  return {
    consume({ kind, columns }, code, input) {
      const hash = code.call(hashKey, ...codesOf(keys[input]!.map((index) => columns[index]!)));
      const writer = code.local("writer", js`${code.constant(writers)}[${code.call(laneOf, hash)}]`);
      const keepTrace = (): unknown => traces.set(round.end, late.trace());
      if (goesByTime) code.line(js`if (${code.constant(late)}.reading?.behind > 0) ${code.call(keepTrace)};`);
      writeRow(writer, tagCode(js`${code.constant(round)}.end++`, input, kind), columns, code);
    },
    async open() {
      crew.start();
      const given = restored.map((table) => table.handOver());
      lent = given.flatMap(({ runs }) => runs);
      const shareOf = (lane: number): LaneShare => ({
        // Only the sum of the lanes' counts matters.
        tables: given.map(({ runs, entries }) => ({
          runs: runs.map((run) => run.handle),
          entries: Math.floor((entries + lane) / crew.size),
        })),
        record: state.unkeyed,
        groups: groupsOfLane(lane, groups, crew.size),
      });
      await crew.all(writers.map((_, lane) => crew.ask(lane, "loadLane", node, shareOf(lane))));
    },
    watermark(time) {
      for (const writer of writers) writer.addWatermark(round.end, time);
      round.end++;
    },
    tick() {
      round.ticks = true;
    },
    flush() {
      round.flushes = true;
    },
    waitForRoom() {
      send();
      return receive(MOST_ROUNDS);
    },
    awaitThreads() {
      round.flushes = true;
      send();
      return receive(0);
    },
    async fetchState() {
      gathered = await crew.all(writers.map((_, lane) => crew.ask(lane, "saveLane", node, undefined)));
      for (const { record } of gathered) keepHighest(state.unkeyed, record);
      const inUse = new Set(gathered.flatMap((lane) => lane.openRuns));
      takeBack((run) => inUse.has(run.handle.name));
    },
  };
}

/** What a lane keeps apart from its keys is how far time has come. */
function keepHighest(record: JsonObject | undefined, other: JsonObject | undefined): void {
  for (const [name, value] of Object.entries(other ?? {}))
    record![name] = Math.max(record![name] as number, value as number);
}

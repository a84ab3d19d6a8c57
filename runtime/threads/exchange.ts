// Stands in for a divided step. It sends each lane its rows in rounds, and passes on what the lanes make of them.

import type { PlanNode } from "../../plan/nodes/index.js";
import { js } from "../codegen/js.js";
import { keyCodes } from "../codegen/rows.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { OperatorContext } from "../operators/context.js";
import type { Trace } from "../operators/time/late-handler.js";
import type { OperatorState } from "../state/backend.js";
import { END_OF_TIME } from "../values/time.js";
import { ALL_INPUTS, BatchWriter, writeRow } from "./batch.js";
import type { Crew, Task } from "./crew.js";
import { Delivery, type Exchange } from "./delivery.js";
import { laneCode } from "./key-groups.js";
import type { Round, RoundResult } from "./lane.js";
import { LaneTables } from "./lane-tables.js";
import { spreadPositions } from "./positions.js";
import { GOES_BY_TIME, type KeyedRegion } from "./regions.js";

/** With more than these unanswered, the job waits. */
const MOST_ROUNDS = 4;
/** A round costs two messages for each lane, so it waits for so many positions, or else for the next tick. */
const ROUND_POSITIONS = 1 << 15;

interface Sent {
  readonly tasks: readonly Task<RoundResult>[];
  readonly end: number;
  /** The records of the rows that may turn out to be late, by their positions. */
  readonly traces: ReadonlyMap<number, Trace | undefined>;
}

/** `state` is that of the usual operator. */
export function exchange(
  region: KeyedRegion,
  crew: Crew,
  state: OperatorState,
  stageOf: (node: PlanNode) => Stage,
  context: OperatorContext,
): Exchange {
  const { clock, late, keyFilters } = context;
  const { nodes, keys, isBatch } = region;
  const node = nodes[0]!;
  const writers = Array.from({ length: region.lanes }, () => new BatchWriter(crew.pages));
  const delivery = new Delivery(region, stageOf, context);
  const tables = new LaneTables(region, state);
  const round = { end: 0, ticks: false, flushes: false };
  let forwarded: Round["batches"][number][][] = writers.map(() => []);
  let traces = new Map<number, Trace | undefined>();
  const unanswered: Sent[] = [];
  let hasEnded = false;

  function send(): void {
    const own = { ...round, now: clock.now };
    const batches = writers.map((writer, lane) =>
      [...forwarded[lane]!, { batch: writer.take(), base: 0 }].filter(({ batch }) => batch.length > 0),
    );
    // Nothing in a batch job goes by the clock.
    if (batches.some((lane) => lane.length > 0) || (!isBatch && (round.ticks || round.flushes))) {
      const tasks = batches.map((given, lane) =>
        crew.ask(lane, "runRound", node, { ...own, batches: given }),
      );
      unanswered.push({ tasks, end: round.end, traces });
    }
    forwarded = writers.map(() => []);
    traces = new Map();
    Object.assign(round, { end: 0, ticks: false, flushes: false });
  }

  async function receive(mostLeft: number): Promise<void> {
    crew.collect();
    while (unanswered.length > mostLeft || unanswered[0]?.tasks.every(({ isDone }) => isDone)) {
      const { tasks, end, traces: known } = unanswered.shift()!;
      const results = await crew.all(tasks);
      for (const row of results.flatMap((result) => result.late).sort((a, b) => a.position - b.position))
        late.take(row, known.get(row.position));
      const held = results.flatMap(({ heldKeys }) => (heldKeys ? [heldKeys] : []));
      if (held.length === results.length) keyFilters.publishKeys(node, held);
      tables.sizes = results.map(({ sizes }) => sizes);
      delivery.deliver(results, { end });
    }
  }

  function addWatermark(time: number, input: number): void {
    for (const writer of writers) writer.addWatermark(round.end, time, input);
    round.end++;
  }

  return {
    consume({ kind, columns }, code, input) {
      const lane = laneCode(region, keyCodes(columns, keys[input]!), code);
      const writer = code.local("writer", js`${code.constant(writers)}[${lane}]`);
      const keepTrace = (): unknown => traces.set(round.end, late.trace());
      if (GOES_BY_TIME.test(node.type))
        code.line(js`if (${code.constant(late)}.reading?.behind > 0) ${code.call(keepTrace)};`);
      writeRow(writer, { input, position: js`${code.constant(round)}.end++` }, { kind, columns }, code);
    },
    forward(parcels, end, passWatermarks) {
      const base = round.end;
      const starts = spreadPositions(
        parcels.map(({ crowded }) => crowded),
        end,
      );
      for (const { routed } of parcels)
        for (const [lane, batch] of routed.entries()) forwarded[lane]!.push({ batch, base, starts });
      const seek = (position: number): void => {
        round.end = Math.max(round.end, base + (starts ? starts[position + 1]! - 1 : position));
      };
      passWatermarks(seek);
      seek(end);
      round.end++;
    },
    async open() {
      crew.start();
      await crew.all(tables.dealOut().map((share, lane) => crew.ask(lane, "loadLane", node, share)));
    },
    watermark(time) {
      hasEnded = time === END_OF_TIME;
      addWatermark(time, ALL_INPUTS);
    },
    inputEnded(input) {
      if (isBatch) addWatermark(END_OF_TIME, input);
    },
    tick() {
      round.ticks = true;
    },
    flush() {
      round.flushes = true;
    },
    waitForRoom() {
      if (round.end >= ROUND_POSITIONS || round.flushes || (round.ticks && !isBatch)) send();
      return receive(MOST_ROUNDS);
    },
    awaitThreads() {
      round.flushes = true;
      send();
      return receive(0);
    },
    // A batch step's rows stay with its lanes. Once it has ended it has none.
    isMidway: () => isBatch && !hasEnded,
    async fetchState() {
      if (!isBatch)
        tables.gather(await crew.all(writers.map((_, lane) => crew.ask(lane, "saveLane", node, undefined))));
    },
  };
}

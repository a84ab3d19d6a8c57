/// <reference lib="es2022" preserve="true" />
// millrace/testing: runs one table of a job on rows that the test gives. It needs the plugin from millrace/vitest.

import { resolve } from "node:path";
import { Catalog } from "../compiler/typescript/steps/catalog.js";
import { checkKeys } from "../plan/arguments.js";
import { Refusal, refuse, type SourceLocation } from "../plan/diagnostics.js";
import { columnsOf } from "../plan/graph.js";
import { optionTexts } from "../plan/options/collections.js";
import { type Config, isJobOption, readJobOptions } from "../plan/options/registry.js";
import { type Field, rowOf } from "../plan/types.js";
import { withStep } from "../runtime/engine/launch.js";
import { JobFailure } from "../runtime/errors.js";
import { Misfit, toJavaScript } from "../runtime/values/javascript.js";
import { type ChangeKind, isRetraction, type Row, UPDATE_AFTER, valueKey } from "../runtime/values/value.js";
import type { Plain } from "../sdk/row-types.js";
import { currentSession } from "../sdk/session.js";
import { expectData } from "../sdk/steps.js";
import type { Table } from "../sdk/table-types.js";
import type { TestInput } from "../sdk/test-input.js";
import { CHANGE_NAMES, type ChangeName } from "./events.js";
import { Player } from "./player.js";
import { Script } from "./script.js";
import { compileTest } from "./test-job.js";

export { change, processingTime, restore, watermark } from "./events.js";

/** What `run` takes: `const unfinished: RunOptions = { end: false };` */
export interface RunOptions<IsExact extends boolean = boolean> {
  /** With false the input does not end, so only the windows that a watermark has passed are closed. */
  readonly end?: boolean;
  /** Gives BIGINT, DECIMAL, dates and timestamps as text, with every digit. */
  readonly exact?: IsExact;
  readonly config?: Config;
}

type AsText<T> = T extends Date
  ? string
  : T extends number
    ? number | string
    : T extends ReadonlyMap<infer Key, infer Value>
      ? Map<AsText<Key>, AsText<Value>>
      : T extends Uint8Array
        ? T
        : { [Name in keyof T]: AsText<T[Name]> };

type Shown<R, IsExact> = { [Name in keyof R]: IsExact extends true ? AsText<R[Name]> : Plain<R[Name]> };

/** What `run` gives: `const result: RunResult<{ total: number }> = await run(revenue, inputs);` */
export interface RunResult<R> {
  /** The table once every change has been applied. An updated row keeps its place. */
  readonly rows: R[];
  readonly changes: { readonly kind: ChangeName; readonly row: R }[];
  /** The given rows that a step dropped, because their time had passed. */
  readonly late: Record<string, unknown>[];
}

function finalRows(changes: readonly [ChangeKind, Row][]): Row[] {
  const rows: (Row | undefined)[] = [];
  const places = new Map<string, number[]>();
  let vacated: number | undefined;
  for (const [kind, row] of changes) {
    const key = valueKey(row);
    if (isRetraction(kind)) {
      vacated = places.get(key)?.pop();
      if (vacated !== undefined) rows[vacated] = undefined;
      continue;
    }
    const place = kind === UPDATE_AFTER && vacated !== undefined ? vacated : rows.length;
    rows[place] = row;
    places.set(key, [...(places.get(key) ?? []), place]);
    vacated = undefined;
  }
  return rows.filter((row) => row !== undefined);
}

function rowShower(columns: readonly Field[], isExact: boolean): (row: Row) => never {
  const convert = toJavaScript(rowOf(columns), isExact ? "exact" : "rounded");
  return (row) => {
    try {
      return convert(row) as never;
    } catch (error) {
      throw error instanceof Misfit
        ? new RangeError(`the column ${error.path.slice(1)} ${error.problem}.`)
        : error;
    }
  };
}

/** Vitest shows the source around the first of an error's `stacks`. */
function pointed(error: unknown, test: SourceLocation | undefined): unknown {
  const steps =
    error instanceof JobFailure ? [...(error.step ?? "").matchAll(/(?:^|, )(.+?):(\d+)(?=,|$)/g)] : [];
  // Steps that were merged into one node are all suspects, and the last is the likeliest.
  const suspects = steps
    .reverse()
    .map(([, file, line]) => ({ file: resolve(file!), line: Number(line), column: 1 }));
  const places = [
    error instanceof Refusal ? error.diagnostics[0]!.location : undefined,
    ...suspects,
    test,
  ].filter((place) => place !== undefined);
  const described = withStep(error);
  if (described instanceof JobFailure && described.hint) described.message += ` ${described.hint}`;
  const isOurs =
    described instanceof Refusal || described instanceof JobFailure || described instanceof RangeError;
  return isOurs && places.length > 0
    ? Object.assign(described, { stacks: places.map((place) => ({ ...place, method: "" })) })
    : described;
}

/**
 * Compiles a table and runs it. The inputs arrive in the order written, and a table may be listed more than once.
 *
 * ```ts
 * const { rows } = await run(revenue, [orders.given([order, watermark("2030-01-01T00:01:00Z")])], { end: false });
 * ```
 */
export async function run<R, IsExact extends boolean = false>(
  table: Table<R>,
  inputs: readonly TestInput[],
  options: RunOptions<IsExact> = {},
): Promise<RunResult<Shown<R, IsExact>>> {
  const session = currentSession();
  const { callSite } = session;
  try {
    checkKeys("run", options, ["end", "exact", "config"]);
    const { end = true, exact = false, config = {} } = options;
    const jobOptions = readJobOptions([["pipeline.auto-watermark-interval", "0 ms"], ...optionTexts(config)]);
    const stateful = [...jobOptions.given.keys()].find(
      (key) => !isJobOption(key) || /^execution\.(checkpointing|state-recovery)|^restart-strategy/.test(key),
    );
    if (stateful)
      refuse("bad-option", `${stateful} is not supported in a test.`, {
        hint: isJobOption(stateful) ? "Put restore() among the given rows." : "Only Flink has a use for it.",
      });
    const script = new Script(inputs, new Catalog(jobOptions));
    const job = compileTest(expectData(table, "table", "the first argument of run"), script, jobOptions);
    session.jobParameters = jobOptions.get("pipeline.global-job-parameters") ?? new Map();
    const player = new Player(job);
    await player.play(script.cues, end);
    const show = rowShower(columnsOf(job.built.plan.nodes.at(-1)!), exact);
    return {
      rows: finalRows(player.changes).map(show),
      changes: player.changes.map(([kind, row]) => ({ kind: CHANGE_NAMES[kind], row: show(row) })),
      late: player.late.map((cue) => rowShower(cue.table.columns, exact)(cue.row)),
    };
  } catch (error) {
    throw pointed(error, callSite);
  }
}

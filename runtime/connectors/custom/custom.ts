// Runs the sources and sinks that a service supplies.
import { isDeepStrictEqual } from "node:util";
import type { JsonValue } from "type-fest";
import { reasonOf } from "../../../plan/diagnostics.js";
import { type CatalogTable, tableName } from "../../../plan/tables.js";
import { rowOf } from "../../../plan/types.js";
import { DataError, JobFailure } from "../../errors.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Change, ChangeName, ReplayableSource, Sink } from "../../operators/custom-types.js";
import type { SinkWriter, Source } from "../../operators/roles.js";
import { fromJavaScript, Misfit, shown, toJavaScript } from "../../values/javascript.js";
import { type ChangeKind, detach, INSERT, type Row } from "../../values/value.js";
import { Inbox } from "../inbox.js";

/** By `ChangeKind`. */
export const CHANGE_NAMES: readonly ChangeName[] = ["insert", "update-before", "update-after", "delete"];

const ITEMS_AHEAD = 1024;

interface Item {
  readonly row: object;
  readonly position?: JsonValue;
  readonly kind?: ChangeName;
}

/** What it talks to may be back by the time that the job restarts. */
function failureOf(who: string, error: unknown): JobFailure {
  return Object.assign(new JobFailure(`${who} failed: ${reasonOf(error)}`), { cause: error });
}

async function calling<T>(who: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw failureOf(who, error);
  }
}

/** A copy, which must come out of a checkpoint as it went in. */
function asJson(value: unknown, what: string): JsonValue {
  try {
    const copy = JSON.parse(JSON.stringify(value));
    if (isDeepStrictEqual(copy, value)) return copy;
  } catch {
    // It is refused below.
  }
  throw new DataError(
    `${what} is ${shown(value)}, which a checkpoint cannot hold.`,
    "Give plain JSON: no bigint, Date or undefined.",
  );
}

/** The jobs that have begun to read, in this attempt or an earlier one. */
const begun = new WeakSet<object>();

export function customSource(table: CatalogTable, givesUpdates: boolean, context: OperatorContext): Source {
  const who = `the source of ${tableName(table)}`;
  const given = context.custom?.sources?.[tableName(table)];
  const replayable =
    given && "read" in given && !(Symbol.asyncIterator in given) ? (given as ReplayableSource) : undefined;
  const state = context.state.record<{ position?: JsonValue; hasEnded: boolean }>({ hasEnded: false });
  const convert = fromJavaScript({ ...rowOf(table.columns), nullable: false });
  const emit = context.output.byRow();
  const abort = new AbortController();
  let inbox: Inbox<object> | undefined;
  let prepared: JsonValue | undefined;

  async function* items(): AsyncGenerator<object> {
    try {
      yield* replayable
        ? replayable.read(structuredClone(state.position), abort.signal)
        : (given as AsyncIterable<object>);
    } catch (error) {
      const failure = failureOf(who, error);
      throw replayable ? failure : Object.assign(new DataError(failure.message), { cause: error });
    }
  }

  function emitItem(item: Item): void {
    const kind = CHANGE_NAMES.indexOf(item?.kind ?? "insert");
    if (kind < 0 || (kind !== INSERT && !givesUpdates))
      throw new DataError(
        `${who} gave the change ${shown(item.kind)}.`,
        `With custom({ updates: true }) it may give ${CHANGE_NAMES.join(", ")}.`,
      );
    let row: Row;
    try {
      row = convert(item?.row) as Row;
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      throw new DataError(
        `${who} gave ${shown(item?.row)}: ${error.path.slice(1) || "it"} ${error.problem}.`,
      );
    }
    emit(kind as ChangeKind, row);
  }

  return {
    open() {
      if (replayable || !begun.has(context.custom!)) return;
      throw new DataError(
        `the job cannot start again, because ${who} cannot be read again.`,
        "Give it a read method that takes a position.",
      );
    },
    poll(limit) {
      if (state.hasEnded) return "ended";
      begun.add(context.custom!);
      inbox ??= new Inbox(items(), ITEMS_AHEAD, context.wake);
      const taken = inbox.take(limit);
      for (const item of taken) emitItem(replayable ? (item as Item) : { row: item });
      if (replayable && taken.length > 0)
        state.position = asJson((taken.at(-1) as Item).position, `the position of ${who}`);
      context.counters.read += taken.length;
      state.hasEnded = inbox.hasEnded;
      return state.hasEnded ? "ended" : taken.length > 0 ? "busy" : "idle";
    },
    stopTaking() {
      if (replayable || !inbox) return false;
      inbox.close();
      return true;
    },
    ...(replayable?.commit && {
      prepare() {
        prepared = state.position;
        return prepared !== undefined;
      },
      commit: () => (prepared === undefined ? undefined : calling(who, () => replayable.commit!(prepared!))),
    }),
    close() {
      inbox?.close();
      abort.abort();
    },
  };
}

export function customSink(table: CatalogTable, context: OperatorContext): SinkWriter {
  const who = `the sink of ${tableName(table)}`;
  const sink: Sink | undefined = context.custom?.sinks?.[tableName(table)];
  const state = context.state.record({ receipts: [] as JsonValue[] });
  const convert = toJavaScript(rowOf(table.columns), "function");
  let waiting: Change[] = [];
  let isOpen = false;
  let hasWritten = false;

  async function handOver(): Promise<void> {
    if (waiting.length === 0) return;
    const changes = waiting;
    [waiting, hasWritten] = [[], true];
    await calling(who, () => sink!.write(changes));
  }

  async function commit(): Promise<void> {
    for (const receipt of state.receipts) await calling(who, () => sink!.commit?.(receipt));
    state.receipts = [];
  }

  return {
    write: (kind, row) =>
      waiting.push({ kind: CHANGE_NAMES[kind]!, row: convert(detach(row)) as Change["row"] }),
    async open() {
      await commit();
      await calling(who, () => sink!.open?.());
      isOpen = true;
    },
    waitForRoom: handOver,
    async drain() {
      await handOver();
      if (!hasWritten || !sink!.prepare) return;
      state.receipts.push(
        asJson((await calling(who, () => sink!.prepare!())) ?? null, `the receipt of ${who}`),
      );
      hasWritten = false;
    },
    prepare: () => state.receipts.length > 0,
    commit,
    close: () => (isOpen ? calling(who, () => sink!.close?.()) : undefined),
  };
}

// The operators that keep one row for each key.
import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { rowtimeIndex } from "../../../plan/nodes/rank-nodes.js";
import { retentionOf } from "../../../plan/state/growth.js";
import { compileCondition, keyCodes, keyTypes, ownedRow } from "../../codegen/rows.js";
import { type Entry, type KeyedState, plainField } from "../../state/state.js";
import {
  type ChangeKind,
  DELETE,
  INSERT,
  isRetraction,
  type Row,
  sameRow,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from "../../values/value.js";
import type { Operator, OperatorContext } from "../operator.js";
import { Timeline } from "../timeline.js";

type DeduplicateNode = NodeOf<"stream-exec-deduplicate_1">;
type NormalizeNode = NodeOf<"stream-exec-changelog-normalize_1">;

function rowsByKey(
  node: DeduplicateNode | NormalizeNode,
  { state }: OperatorContext,
  flush?: () => void,
): KeyedState {
  const key = keyTypes(inputColumns(node), node.uniqueKeys);
  return state.keyed({
    name: "rows",
    key,
    fields: [plainField("row", null)],
    retention: retentionOf(node),
    ...(flush && { beforeEviction: flush }),
  });
}

/** Makes a row its key's own, and emits the change. With a retention, an unchanged row is repeated. */
function replacer(
  node: DeduplicateNode | NormalizeNode,
  emit: (kind: ChangeKind, row: Row) => void,
  firstKind: ChangeKind,
): Replace {
  const skipsRepeats = retentionOf(node) === 0 && !("isRowtime" in node && node.isRowtime);
  return (entry, row) => {
    const previous = entry.f0 as Row | null;
    if (previous && skipsRepeats && sameRow(previous, row)) return;
    entry.f0 = row;
    if (previous && node.generateUpdateBefore) emit(UPDATE_BEFORE, previous);
    emit(previous ? UPDATE_AFTER : firstKind, row);
  };
}

export function deduplicate(node: DeduplicateNode, context: OperatorContext): Operator {
  if (!node.keepLastRow && !node.isRowtime) return firstToArrive(node, context);
  if (!node.keepLastRow && node.outputInsertOnly) return firstInEventTime(node, context);
  const { options, output } = context;
  const tellsInserts =
    node.generateUpdateBefore || options.get("table.exec.deduplicate.insert-update-after-sensitive-enabled");
  const replaceNow = replacer(node, output.byRow(), tellsInserts ? INSERT : UPDATE_AFTER);
  const compacts =
    node.isRowtime &&
    options.get("table.exec.mini-batch.enabled") &&
    options.get("table.exec.deduplicate.mini-batch.compact-changes-enabled");
  const batch = compacts ? compacting(replaceNow, options.get("table.exec.mini-batch.size")) : undefined;
  const replace = batch?.replace ?? replaceNow;
  const rows = rowsByKey(node, context, batch?.flush);
  const time = rowtimeIndex(inputColumns(node));
  return {
    consume({ columns }, code) {
      const entry = code.local("kept", code.call(rows.open, ...keyCodes(columns, node.uniqueKeys)));
      const isBetter = node.isRowtime
        ? `${columns[time]!.code} ${node.keepLastRow ? ">=" : "<"} ${entry}.f0[${time}]`
        : "true";
      code.line(
        `if (${entry}.f0 === null || ${isBetter}) ${code.call(replace, entry, ownedRow(columns, code))};`,
      );
    },
    flush: () => batch?.flush(),
    watermark(now) {
      batch?.flush();
      output.watermark(now);
    },
  };
}

type Replace = (entry: Entry, row: Row) => void;

/** Holds changes back, to give one for each key that a mini-batch touched. */
function compacting(replaceNow: Replace, size: number): { replace: Replace; flush(): void } {
  const lastGiven = new Map<Entry, Row | null>();
  let count = 0;

  function flush(): void {
    for (const [entry, previous] of lastGiven) {
      const row = entry.f0 as Row;
      entry.f0 = previous;
      replaceNow(entry, row);
    }
    lastGiven.clear();
    count = 0;
  }

  function replace(entry: Entry, row: Row): void {
    if (!lastGiven.has(entry)) lastGiven.set(entry, entry.f0 as Row | null);
    entry.f0 = row;
    if (++count >= size) flush();
  }

  return { replace, flush };
}

/** It keeps only the keys. */
function firstToArrive(node: DeduplicateNode, context: OperatorContext): Operator {
  const seen = rowsByKey(node, context);
  return {
    consume(row, code) {
      const key = keyCodes(row.columns, node.uniqueKeys);
      code.block(`if (${code.call(seen.find, ...key)} === undefined)`, () => {
        code.line(`${code.call(seen.open, ...key)};`);
        context.output.inline(row, code);
      });
    },
  };
}

/** Holds a key's earliest row until the watermark shows that no earlier one will come. */
function firstInEventTime(node: DeduplicateNode, context: OperatorContext): Operator {
  const fields = inputColumns(node);
  const time = rowtimeIndex(fields);
  const emit = context.output.byRow();
  const timeline = new Timeline(context, fields[time]!.type);
  const rows = rowsByKey(node, context);
  const timers = timeline.schedule("timers", keyTypes(fields, node.uniqueKeys), [], (timer) => {
    const entry = rows.find(...timers.keyOf(timer).slice(1));
    if (!Array.isArray(entry?.f0)) return;
    emit(INSERT, entry.f0);
    entry.f0 = true;
  });
  return {
    ...timeline.drive(),
    consume({ columns }, code) {
      const [rowTime, key] = [columns[time]!.code, keyCodes(columns, node.uniqueKeys)];
      code.line(`if (${rowTime} < ${code.constant(timeline)}.now) ${timeline.dropLate(code)}`);
      code.block("else", () => {
        const kept = code.local("kept", `${code.call(rows.find, ...key)}?.f0`);
        code.block(
          `if (${kept} === undefined || (${kept} !== true && ${rowTime} < ${kept}[${time}]))`,
          () => {
            code.line(
              `${code.call(rows.open, ...key)}.f0 = ${ownedRow(columns, code)};`,
              `${code.call(timers.open, rowTime, ...key)};`,
            );
          },
        );
      });
    },
  };
}

/** Turns upserts, or changes that may repeat, into a changelog that takes back exactly what it gave. */
export function changelogNormalize(node: NormalizeNode, context: OperatorContext): Operator {
  const rows = rowsByKey(node, context);
  const emit = context.output.byRow();
  const replace = replacer(node, emit, INSERT);
  const passes = compileCondition(node.filterCondition, [inputColumns(node)], context);

  function apply(entry: Entry, kind: ChangeKind, row: Row): void {
    if (!isRetraction(kind) && passes(row)) {
      replace(entry, row);
      return;
    }
    rows.remove(entry);
    if (entry.f0) emit(DELETE, entry.f0 as Row);
  }

  return {
    consume({ kind, columns }, code) {
      const entry = code.call(rows.open, ...keyCodes(columns, node.uniqueKeys));
      code.line(`${code.call(apply, entry, kind, ownedRow(columns, code))};`);
    },
  };
}

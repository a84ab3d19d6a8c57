// The operators that keep one row for each key.

import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { rowtimeIndex } from "../../../plan/nodes/rank-nodes.js";
import { retentionOf } from "../../../plan/state/growth.js";
import { followsTypeScript } from "../../codegen/generators/overflow.js";
import { js } from "../../codegen/js.js";
import { compileCondition, keyCodes, keyTypes, ownedRow, passingRow } from "../../codegen/rows.js";
import { canPack, type KeptRow, keptRow } from "../../state/kept-row.js";
import { type Entry, type KeyedState, plainField } from "../../state/state.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import {
  type ChangeKind,
  DELETE,
  INSERT,
  isRetraction,
  type Row,
  sameRow,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  type Value,
} from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { Timeline } from "../timeline.js";

type DeduplicateNode = NodeOf<"stream-exec-deduplicate_1">;
type NormalizeNode = NodeOf<"stream-exec-changelog-normalize_1">;

function rowsByKey(
  node: DeduplicateNode | NormalizeNode,
  { state }: OperatorContext,
  field = plainField(js`row`, null),
  flush?: () => void,
): KeyedState {
  const key = keyTypes(inputColumns(node), node.uniqueKeys);
  return state.keyed({
    name: "rows",
    key,
    fields: [field],
    retention: retentionOf(node),
    ...(flush && { beforeEviction: flush }),
  });
}

const versionOutOfOrder = (): Error => unlikeFlink("a version for a temporal join comes after a later one");

type Announce = (previous: Row | null, row: Row) => void;

/** Emits the change from a key's previous row. With a retention, an unchanged row is repeated. */
function announcer(
  node: DeduplicateNode | NormalizeNode,
  emit: (kind: ChangeKind, row: Row) => void,
  firstKind: ChangeKind,
): Announce {
  const skipsRepeats = retentionOf(node) === 0 && !("isRowtime" in node && node.isRowtime);
  return (previous, row) => {
    if (previous && skipsRepeats && sameRow(previous, row)) return;
    if (previous && node.generateUpdateBefore) emit(UPDATE_BEFORE, previous);
    emit(previous ? UPDATE_AFTER : firstKind, row);
  };
}

export function deduplicate(node: DeduplicateNode, context: OperatorContext): Processor {
  if (!node.keepLastRow && !node.isRowtime) return firstToArrive(node, context);
  if (!node.keepLastRow && node.outputInsertOnly) return firstInEventTime(node, context);
  const { options, output } = context;
  const tellsInserts =
    node.generateUpdateBefore || options.get("table.exec.deduplicate.insert-update-after-sensitive-enabled");
  const fields = inputColumns(node);
  const kept = keptRow(js`row`, fields, canPack(retentionOf(node)));
  const announce = announcer(node, output.byRow(), tellsInserts ? INSERT : UPDATE_AFTER);
  const compacts =
    node.isRowtime &&
    options.get("table.exec.mini-batch.enabled") &&
    options.get("table.exec.deduplicate.mini-batch.compact-changes-enabled");
  const batch = compacts ? compacting(announce, kept, options.get("table.exec.mini-batch.size")) : undefined;
  const rows = rowsByKey(node, context, kept.field, batch?.flush);
  const time = rowtimeIndex(fields);

  function replace(entry: Entry, row: Row): void {
    const held = entry.row as Value;
    const previous = held === null ? null : kept.rowOf(held);
    kept.keep(entry, row);
    if (batch) batch.hold(entry, previous);
    else announce(previous, row);
  }

  return {
    consume({ columns }, code) {
      const entry = code.local("kept", code.call(rows.open, ...keyCodes(columns, node.uniqueKeys)));
      const isBetter = node.isRowtime
        ? js`${columns[time]!.code} ${node.keepLastRow ? ">=" : "<"} ${code.call(kept.columnsOf([time]), js`${entry}.row`)}[${time}]`
        : js`true`;
      code.line(
        js`if (${entry}.row === null || ${isBetter}) ${code.call(replace, entry, passingRow(columns))};`,
      );
      // A row that is no longer the last is still the version for its own time.
      // In SQL it is not, unless only our order of reading put it behind.
      if (node.keepLastRow && node.isRowtime)
        code.block(
          followsTypeScript(context) ? js`else` : js`else if (${code.constant(context.origin)}.behind === 0)`,
          () => {
            const isVersion = output.inlineAsVersion({ kind: js`${UPDATE_AFTER}`, columns }, code);
            if (isVersion && options.get("millrace.strict"))
              code.line(js`throw ${code.call(versionOutOfOrder)};`);
          },
        );
    },
    flush: () => batch?.flush(),
    watermark(now) {
      batch?.flush();
      output.watermark(now);
    },
  };
}

/** Holds changes back, to give one for each key that a mini-batch touched. */
function compacting(
  announce: Announce,
  kept: KeptRow,
  size: number,
): { hold(entry: Entry, previous: Row | null): void; flush(): void } {
  const lastGiven = new Map<Entry, Row | null>();
  let count = 0;

  function flush(): void {
    for (const [entry, previous] of lastGiven) announce(previous, kept.rowOf(entry.row as Value));
    lastGiven.clear();
    count = 0;
  }

  function hold(entry: Entry, previous: Row | null): void {
    if (!lastGiven.has(entry)) lastGiven.set(entry, previous);
    if (++count >= size) flush();
  }

  return { hold, flush };
}

/** It keeps only the keys. */
function firstToArrive(node: DeduplicateNode, context: OperatorContext): Processor {
  const seen = rowsByKey(node, context);
  return {
    consume(row, code) {
      const key = keyCodes(row.columns, node.uniqueKeys);
      code.block(js`if (${code.call(seen.peek, ...key)} === undefined)`, () => {
        code.line(js`${code.call(seen.open, ...key)};`);
        context.output.inline(row, code);
      });
    },
  };
}

/** Holds a key's earliest row until the watermark shows that no earlier one will come. */
function firstInEventTime(node: DeduplicateNode, context: OperatorContext): Processor {
  const fields = inputColumns(node);
  const time = rowtimeIndex(fields);
  const emit = context.output.byRow();
  const timeline = new Timeline(context, fields[time]!.type);
  const rows = rowsByKey(node, context);
  const timers = timeline.schedule("timers", keyTypes(fields, node.uniqueKeys), [], (timer) => {
    const entry = rows.find(...timers.keyOf(timer).slice(1));
    if (!Array.isArray(entry?.row)) return;
    emit(INSERT, entry.row);
    entry.row = true;
  });
  return {
    ...timeline.drive(),
    consume({ columns }, code) {
      const [rowTime, key] = [columns[time]!.code, keyCodes(columns, node.uniqueKeys)];
      code.line(js`if (${rowTime} < ${code.constant(timeline)}.now) ${timeline.dropLate(code)}`);
      code.block(js`else`, () => {
        const kept = code.local("kept", js`${code.call(rows.find, ...key)}?.row`);
        code.block(
          js`if (${kept} === undefined || (${kept} !== true && ${rowTime} < ${kept}[${time}]))`,
          () => {
            code.line(
              js`${code.call(rows.open, ...key)}.row = ${ownedRow(columns, code)};`,
              js`${code.call(timers.open, rowTime, ...key)};`,
            );
          },
        );
      });
    },
  };
}

/** Turns upserts, or changes that may repeat, into a changelog that takes back exactly what it gave. */
export function changelogNormalize(node: NormalizeNode, context: OperatorContext): Processor {
  const rows = rowsByKey(node, context);
  const emit = context.output.byRow();
  const announce = announcer(node, emit, INSERT);
  const passes = compileCondition(node.filterCondition, [inputColumns(node)], context);

  function apply(entry: Entry, kind: ChangeKind, row: Row): void {
    if (!isRetraction(kind) && passes(row)) {
      const previous = entry.row as Row | null;
      entry.row = row;
      announce(previous, row);
      return;
    }
    rows.remove(entry);
    if (entry.row) emit(DELETE, entry.row as Row);
  }

  return {
    consume({ kind, columns }, code) {
      const entry = code.call(rows.open, ...keyCodes(columns, node.uniqueKeys));
      code.line(js`${code.call(apply, entry, kind, ownedRow(columns, code))};`);
    },
  };
}

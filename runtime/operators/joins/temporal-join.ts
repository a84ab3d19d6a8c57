// Joins each left row to the version of its key that the right input had at the row's time.

import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { js } from "../../codegen/js.js";
import { compileByKey, ownedRow, passingRow } from "../../codegen/rows.js";
import { sortedField } from "../../state/row-fields.js";
import { type Entry, held, plainField } from "../../state/state.js";
import { byTime } from "../../values/ordering.js";
import type { SortedRows } from "../../values/sorted-rows.js";
import { type ChangeKind, isRetraction, type Row, UPDATE_BEFORE } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { Timeline } from "../timeline.js";
import { JoinParts, type JoinSide } from "./join-parts.js";

type TemporalJoinNode = NodeOf<"stream-exec-temporal-join_1">;

export function temporalJoin(node: TemporalJoinNode, context: OperatorContext): Processor {
  const parts = new JoinParts(node, node.joinSpec, context);
  return node.rightTimeAttributeIndex < 0
    ? joinLatest(parts, context)
    : joinInEventTime(node, parts, context);
}

function emitWith(left: JoinSide, kind: ChangeKind, row: Row, version: Row | undefined): void {
  if (version && left.matches(row, version)) left.emit(kind, row, version);
  else if (left.isOuter) left.pad(kind, row);
}

/** A stored row has its change kind after its columns. */
function joinInEventTime(node: TemporalJoinNode, parts: JoinParts, context: OperatorContext): Processor {
  const [left, right] = parts.sides;
  const versionTime = (row: Row): number => row[node.rightTimeAttributeIndex] as number;
  const isDeletion = (version: Row): boolean => isRetraction(version[right.width] as ChangeKind);
  const timeline = new Timeline(context, inputColumns(node)[node.leftTimeAttributeIndex]!.type);
  const waiting = timeline.schedule("waiting", [], [plainField(js`rows`, () => [])], joinRows);
  const cleanups = timeline.schedule("cleanups", parts.keyTypes, [], dropOldVersions);
  const versions = context.state.keyed({
    name: "versions",
    key: parts.keyTypes,
    fields: [sortedField(js`rows`, byTime(node.rightTimeAttributeIndex))],
    retention: context.options.get("table.exec.state.ttl"),
  });
  const versionsOf = compileByKey(versions.find, left.key);

  function joinRows(due: Entry): void {
    for (const row of due.rows as Row[]) {
      const entry = versionsOf(row);
      const version =
        entry && held<SortedRows>(entry.rows).lastOf((known) => versionTime(known) <= (due.k0 as number));
      // As in Flink, a version that is read is not idle.
      if (entry?.touched) entry.touched = context.clock.now;
      emitWith(
        left,
        row[left.width] as ChangeKind,
        row,
        version && !isDeletion(version) ? version : undefined,
      );
    }
  }

  function addVersion(entry: Entry, row: Row): void {
    const rows = held<SortedRows>(entry.rows);
    const before = rows.lastOf((known) => versionTime(known) <= versionTime(row));
    if (before && versionTime(before) === versionTime(row)) rows.remove(before);
    rows.add(row);
    if (rows.size > 1 || isDeletion(row)) cleanups.open(versionTime(rows.last()!), ...versions.keyOf(entry));
  }

  function dropOldVersions(timer: Entry): void {
    const entry = versions.find(...cleanups.keyOf(timer).slice(1));
    if (!entry) return;
    const rows = held<SortedRows>(entry.rows);
    while (rows.size > 1 && timeline.isPast(versionTime(rows.at(1)!))) rows.shift();
    const oldest = rows.first()!;
    if (rows.size === 1 && isDeletion(oldest) && timeline.isPast(versionTime(oldest))) versions.remove(entry);
  }

  return {
    ...timeline.drive(),
    consume({ kind, columns }, code, input) {
      const row = ownedRow(columns, code, kind);
      const time = columns[input === 0 ? node.leftTimeAttributeIndex : node.rightTimeAttributeIndex]!.code;
      // A row that is taken back has the time that it had.
      timeline.reportLate(js`${time} <= ${code.constant(timeline)}.now && (${kind} & 1) === 0`, code);
      if (input === 0)
        code.line(
          js`${code.call(waiting.open, columns[node.leftTimeAttributeIndex]!.code)}.rows.push(${row});`,
        );
      else {
        const entry = code.call(versions.open, ...parts.keyOf(columns, input));
        // The row that an update takes back stays the version for its own time.
        code.line(
          js`if (${kind} !== ${UPDATE_BEFORE} && !(${parts.cannotMatch(columns, input)})) ${code.call(addVersion, entry, row)};`,
        );
      }
    },
  };
}

/** In processing time, the version is whichever has arrived. */
function joinLatest(parts: JoinParts, { state, options }: OperatorContext): Processor {
  const retention = options.get("table.exec.state.ttl");
  const latest = state.keyed({
    name: "latest",
    key: parts.keyTypes,
    fields: [plainField(js`row`, null)],
    retention,
  });

  function probe(kind: ChangeKind, row: Row, entry: Entry | undefined): void {
    emitWith(parts.sides[0], kind, row, entry?.row as Row | undefined);
  }

  function update(kind: ChangeKind, row: Row, entry: Entry): void {
    if (isRetraction(kind)) latest.remove(entry);
    else entry.row = row;
  }

  return {
    consume({ kind, columns }, code, input) {
      const key = parts.keyOf(columns, input);
      if (input === 0)
        code.line(js`${code.call(probe, kind, passingRow(columns), code.call(latest.peek, ...key))};`);
      else {
        const step = code.call(update, kind, ownedRow(columns, code), code.call(latest.open, ...key));
        code.line(js`if (!(${parts.cannotMatch(columns, input)})) ${step};`);
      }
    },
  };
}

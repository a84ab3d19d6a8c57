// A row for each window that a row is in, with the window's bounds.
import { refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { columnsOf } from "../../plan/graph.js";
import { isProcessingTime, withoutAttribute } from "../../plan/types.js";
import { WINDOW_COLUMNS, windowFields } from "./aggregate-nodes.js";
import { allColumns, draftNode, project, type Relation } from "./relation.js";
import { checkNewName, StoredColumns } from "./stored-columns.js";
import { type Window, windowedColumn } from "./time.js";

export function windowRows(input: Relation, window: Window, at: SourceLocation | undefined): Relation {
  const time = windowedColumn(input, window);
  if (window.spec.type === "SessionWindow" && !window.sessionKeys) {
    refuse("unsupported", "the rows of a session are not supported.", {
      hint: "A session belongs to a key: use groupBy and aggregate.",
    });
  }
  for (const { name } of WINDOW_COLUMNS) checkNewName(input, name);
  const stored = StoredColumns.all(input, [time], at);
  const width = stored.fields.length;
  const windowing = {
    strategy: "TimeAttribute",
    window: window.sessionKeys
      ? { ...window.spec, partition_key_indices: stored.keyPositions(window.sessionKeys) }
      : window.spec,
    timeAttributeType: time.type,
    timeAttributeIndex: stored.positionOf(time),
    isRowtime: !isProcessingTime(time.type),
  } as const;
  // The watermark now follows the windows, so the row's own time is an ordinary timestamp.
  const own = stored.fields.map(({ name, type }) => ({
    name,
    type: isProcessingTime(type) ? type : withoutAttribute(type),
  }));
  const node = draftNode(
    "stream-exec-window-table-function_1",
    [stored.relation.node],
    [...own, ...windowFields(time.type)],
    { windowing },
    at,
  );
  const bound = { isPresent: true, notTimeBecause: "it is a bound of a window. Use windowTime" };
  const result = stored.through(node, [bound, bound, bound], {
    window: { spec: window.spec, timeType: time.type, start: width, end: width + 1 },
  });
  return project(
    result,
    [...stored.originals(result), ...allColumns(result).slice(columnsOf(node).length - 3)],
    at,
  );
}

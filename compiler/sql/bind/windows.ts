// The window table functions, and the older windows of GROUP BY.

import { locatedAt, quote, refuse, unknownColumn } from "../../../plan/diagnostics.js";
import { inputsOf } from "../../../plan/expressions.js";
import type { WindowSpec } from "../../../plan/nodes/windows.js";
import { WINDOW_COLUMNS } from "../../relations/aggregate-nodes.js";
import { allColumns } from "../../relations/relation.js";
import type { Window } from "../../relations/time.js";
import { windowRows } from "../../relations/window-rows.js";
import type { Name, Term, WindowReference } from "../syntax/tree.js";
import type { Builder } from "./builder.js";
import type { BoundQuery, Environment } from "./environment.js";
import { fieldsOfRows, type Rows } from "./rows.js";
import { bindSpan } from "./terms.js";

/** `lengths` are in the order of the function's arguments. */
export function windowSpecOf(name: string, lengths: readonly Term[], environment: Environment): WindowSpec {
  const count = name === "HOP" || name === "CUMULATE" ? 2 : 1;
  if (lengths.length < count || lengths.length > count + 1)
    refuse(
      "bad-argument",
      `${name} takes a time column and ${count === 1 ? "an interval" : "two intervals"}.`,
    );
  const [first, second, third] = lengths.map((term, index) => {
    const millis = bindSpan(term, environment, `a length of ${name}`);
    return millis > 0 || index >= count
      ? millis
      : refuse("bad-argument", "this length must be above zero.", { location: term.at });
  }) as [number, number, number?];
  if (name === "SESSION") return { type: "SessionWindow", gap: first, partition_key_indices: [] };
  if (name === "TUMBLE") return { type: "TumblingWindow", size: first, offset: second || undefined };
  if (name === "HOP")
    return { type: "HoppingWindow", slide: first, size: second, offset: third || undefined };
  if (second % first !== 0) refuse("bad-argument", "the size of a window must be a multiple of its step.");
  return { type: "CumulativeWindow", step: first, maxSize: second, offset: third || undefined };
}

export const BOUND_NAMES = ["window_start", "window_end", "window_time"];

/** Gives the input's columns, and then the window's three. */
export function windowedRows(
  { name, time, lengths, partitionBy, at }: WindowReference,
  input: BoundQuery,
  environment: Environment,
): Rows {
  const { builder } = environment;
  const positionOf = ({ text, at: place }: Name): number =>
    input.names.includes(text)
      ? input.names.indexOf(text)
      : locatedAt(place, () => unknownColumn(text, input.names));
  const clash = BOUND_NAMES.find((own) => input.names.includes(own));
  if (clash)
    refuse("duplicate-column", `the rows have a column ${quote(clash)} already.`, {
      hint: "Rename it first, or leave it out.",
    });
  const spec = windowSpecOf(name, lengths, environment);
  if (partitionBy.length > 0 && spec.type !== "SessionWindow")
    refuse("bad-argument", "only SESSION takes PARTITION BY.");
  if (spec.type === "SessionWindow" && builder.context.isBatch)
    refuse("unsupported", "session windows are not supported in batch mode.", {
      hint: "Run the job as a stream.",
    });
  const window: Window = {
    time: positionOf(time),
    spec,
    at: time.at,
    ...(spec.type === "SessionWindow" && { sessionKeys: partitionBy.map(positionOf) }),
  };
  const rows = builder.calc(
    input.rows,
    allColumns(input.rows.relation),
    [],
    at,
    WINDOW_COLUMNS.map((column) => column.name),
  );
  return builder.rows(windowRows(rows.relation, window, at), { kind: "window", window }, rows);
}

/** The rows before they were put in windows, if all that came since is a filter which reads no bound. */
export function beforeWindow(rows: Rows, builder: Builder): [Rows, Window] | undefined {
  const { step, inputs } = rows;
  if (step.kind === "window") return [inputs[0]!, step.window];
  if (step.kind !== "calc" || !step.condition || step.columns.length !== fieldsOfRows(inputs[0]!).length)
    return undefined;
  const [input, window] =
    (step.columns.every(
      ({ expression }, index) => expression.kind === "INPUT_REF" && expression.index === index,
    ) &&
      beforeWindow(inputs[0]!, builder)) ||
    [];
  const readsOwn =
    input && [...inputsOf([step.condition])].every((index) => index < fieldsOfRows(input).length);
  return readsOwn
    ? [builder.filter(input, [step.condition], rows.relation.node.origin?.[0]), window!]
    : undefined;
}

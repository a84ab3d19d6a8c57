// A user's function with state and timers of its own, for each key.
import { quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { columnsOf } from "../../plan/graph.js";
import { CLOCK_TIMERS } from "../../plan/nodes/process-nodes.js";
import { lineageOf, meaningOf, sortedByText } from "../../plan/state/lineage.js";
import { isProcessingTime, isTimeAttribute, type RowType, rowOf } from "../../plan/types.js";
import { callOf, type UserFunction } from "../../plan/user-functions.js";
import { plain } from "../expressions/coercion.js";
import { type Pins, pinnedName } from "./context.js";
import { allColumns, type Column, draftNode, placeText, project, type Relation } from "./relation.js";

export interface Process {
  readonly callee: UserFunction;
  readonly keys: readonly Column[];
  /** With the types that the function declares, but for a time attribute, which is left as it is. */
  readonly args: readonly Column[];
  readonly at: SourceLocation | undefined;
}

export function process(input: Relation, { callee, keys, args, at }: Process, pins: Pins): Relation {
  const { updates } = input;
  if (input.isBatch) refuse("unsupported", "process is not supported in batch mode.");
  if (updates && !callee.handlers!.onRetract)
    refuse(
      "updating-input",
      `${callee.name} has no onRetract, but the ${updates.step} at ${placeText(updates.at)} updates its rows.`,
      {
        hint: "Add onRetract(row, context), which is given each row that is deleted or about to be replaced.",
      },
    );
  const returned = (callee.returns as RowType).fields;
  const repeated = keys.find((key) => returned.some(({ name }) => name === key.name));
  if (repeated)
    refuse("duplicate-column", `the result has two columns named ${quote(repeated.name)}.`, {
      hint: "The keys are in the result already.",
    });
  // Flink has no event time for rows that update.
  const timeArgument = args.findIndex(
    ({ expression: { type } }) => !updates && isTimeAttribute(type) && !isProcessingTime(type),
  );
  const time = timeArgument < 0 ? undefined : keys.length + timeArgument;
  // In the order of their meaning, so that writing the keys in another leaves the state as it is.
  const sorted = sortedByText(keys, ({ expression }) => meaningOf(expression, input.lineage.columns).text);
  const given = [...sorted.map((key, index) => ({ ...key, name: `$key${index}` })), ...args];
  const stored = project(
    input,
    given.map((own, index) => (index === time ? own : { ...own, expression: plain(own.expression) })),
    at,
  );
  const fields = columnsOf(stored.node);
  const columns = [
    ...fields.slice(0, keys.length),
    ...returned,
    ...(time === undefined ? [] : [{ name: "$rowtime", type: { ...fields[time]!.type, nullable: false } }]),
  ];
  const functionCall = {
    user: callOf(callee),
    input: { ...rowOf(fields), nullable: false },
    keyCount: keys.length,
    time,
    type: { ...rowOf(columns), nullable: false },
  };
  const node = draftNode(
    "stream-exec-process-table-function_1",
    [stored.node],
    columns,
    {
      functionCall,
      inputChangelogModes: [updates ? ["INSERT", "UPDATE_BEFORE", "UPDATE_AFTER", "DELETE"] : ["INSERT"]],
      outputChangelogMode: ["INSERT"],
    },
    at,
    new Map([
      ...pinnedName(pins),
      ...(callee.handlers!.onTimer && time === undefined ? [[CLOCK_TIMERS, "true"] as const] : []),
    ]),
  );
  const result: Relation = {
    node,
    facts: columns.map(({ type }, index) =>
      index < keys.length ? stored.facts[index]! : { isPresent: !type.nullable },
    ),
    lineage: lineageOf(node, [stored.lineage]),
    updates: undefined,
    uniqueKey: undefined,
  };
  const found = allColumns(result);
  const named = keys.map((key) => ({ ...found[sorted.indexOf(key)]!, name: key.name }));
  return project(result, [...named, ...found.slice(keys.length, keys.length + returned.length)], at);
}

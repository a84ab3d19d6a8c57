// Groups by several lists of keys at once: each row is repeated for each list, with the other keys null.

import { type Expression, inputRef, literal } from "../../plan/expressions.js";
import { call } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { BIGINT, withNullability } from "../../plan/types.js";
import { when } from "../expressions/calls.js";
import { or } from "../expressions/conditions.js";
import type { AggregateShape } from "./aggregate-nodes.js";
import { draftNode, namesOf, type Relation } from "./relation.js";

/** For each list, a 1 for each key that it has. They are numbered in this order, so that writing them in another keeps the state. */
function masksOf(keyCount: number, sets: readonly (readonly number[])[]): string[] {
  return sets
    .map((set) => Array.from({ length: keyCount }, (_, index) => Number(set.includes(index))).join(""))
    .sort();
}

/** `grouping(key)`, from the column that tells the lists apart. */
export function leavesOut(
  key: number,
  keyCount: number,
  sets: readonly (readonly number[])[],
  setNumber: Expression,
): Expression {
  const tests = masksOf(keyCount, sets).flatMap((mask, number) =>
    mask[key] === "1" ? [] : call("=", setNumber, literal(String(number), BIGINT)),
  );
  return when(or(...tests), literal("1", BIGINT), literal("0", BIGINT));
}

/**
 * The same aggregate over the repeated rows, with one more key, after its own, that tells the lists apart.
 * `sets` have the positions of their keys.
 */
export function withGroupingSets(
  shape: AggregateShape,
  sets: readonly (readonly number[])[],
): AggregateShape {
  const { input, grouping, aggCalls, columns, at } = shape;
  const fields = columnsOf(input.node);
  const keys = grouping.map((index) => ({
    ...fields[index]!,
    type: withNullability(fields[index]!.type, true),
  }));
  const setColumn = { name: "$set", type: BIGINT };
  const masks = masksOf(grouping.length, sets);
  const projects = masks.map((mask, number) => [
    ...keys.map(({ type }, index) => (mask[index] === "1" ? inputRef(fields, index) : literal(null, type))),
    literal(String(number), BIGINT),
    ...fields.map((_, index) => inputRef(fields, index)),
  ]);
  const expanded = [
    ...keys,
    setColumn,
    ...fields.map(({ type }, index) => ({ name: `$${namesOf(input)[index]}`, type })),
  ];
  const node = draftNode("stream-exec-expand_1", [input.node], expanded, { projects }, at);
  const facts = [...keys.map(() => ({ isPresent: false })), { isPresent: true }, ...input.facts];
  const moved = (index: number): number => (index < 0 ? index : index + keys.length + 1);
  const relation: Relation = {
    window: input.window && {
      ...input.window,
      start: moved(input.window.start),
      end: moved(input.window.end),
    },
    node,
    facts,
    lineage: lineageOf(node, [input.lineage]),
    updates: input.updates,
    uniqueKey: undefined,
  };
  return {
    ...shape,
    input: relation,
    grouping: [...grouping, keys.length],
    aggCalls: aggCalls.map((call) => ({
      ...call,
      argList: call.argList.map(moved),
      filterArg: moved(call.filterArg),
    })),
    columns: [...keys, setColumn, ...columns.slice(keys.length)],
  };
}

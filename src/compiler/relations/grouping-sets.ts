// Groups by several lists of keys at once: each row is repeated for each list, with the other keys null.
import { inputRef, literal } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { BIGINT, withNullability } from "../../plan/types.js";
import type { AggregateShape } from "./aggregate-nodes.js";
import { draftNode, namesOf, type Relation } from "./relation.js";

/**
 * The same aggregate over the repeated rows, with one more key, after its own, that tells the lists apart.
 * `sets` have the positions of their keys.
 */
export function withGroupingSets(
  shape: AggregateShape,
  sets: readonly (readonly number[])[],
): AggregateShape {
  const { input, grouping, aggCalls, columns, step } = shape;
  const fields = columnsOf(input.node);
  const keys = grouping.map((index) => ({
    ...fields[index]!,
    type: withNullability(fields[index]!.type, true),
  }));
  const setColumn = { name: "$set", type: BIGINT };
  // The lists are numbered in an order of their own, so that writing them in another keeps the state.
  const masks = sets.map((set) => grouping.map((index) => Number(set.includes(index))).join("")).sort();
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
  const node = draftNode("stream-exec-expand_1", [input.node], expanded, { projects }, step.at);
  const facts = [...keys.map(() => ({ isPresent: false })), { isPresent: true }, ...input.facts];
  const relation: Relation = {
    node,
    facts,
    lineage: lineageOf(node, [input.lineage]),
    updates: input.updates,
    uniqueKey: undefined,
  };
  const moved = (index: number): number => (index < 0 ? index : index + keys.length + 1);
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

// Tests conditions as early as they can be. In a stream only a join's own condition moves, into its inputs,
// so that an edit after an operator never changes what it stores.

import { conjunctsOf, type Expression, replaceInputs } from "../../../plan/expressions.js";
import { isRandom } from "../../../plan/functions/index.js";
import { columnsOf, consumersOf, inOrder, isSink, transformPlan } from "../../../plan/graph.js";
import type { CalcNode, GroupAggregateNode, PlanNode } from "../../../plan/nodes/index.js";
import { isOuter, type JoinSpec } from "../../../plan/nodes/specs.js";
import { isWithinLimits } from "../../expressions/conditions.js";
import type { JoinNode } from "./join-graph.js";
import { conjunction, equalColumns, filtered, implied, isMovable, movedTo, readsOnly } from "./predicates.js";
import type { PlanRule } from "./rule.js";

/** Gives a node's rows that pass some movable conditions. */
type Push = (node: PlanNode, conditions: readonly Expression[]) => PlanNode;

function partition<T>(items: readonly T[], test: (item: T) => boolean): [passing: T[], others: T[]] {
  return [items.filter(test), items.filter((item) => !test(item))];
}

function throughCalc(node: CalcNode, conditions: readonly Expression[], push: Push): PlanNode {
  if (node.dropsHeader || node.projection.some(isRandom))
    return filtered({ ...node, inputs: [push(node.inputs[0]!, [])] }, conditions);
  const inlined = (condition: Expression): Expression =>
    replaceInputs(condition, ({ index }) => node.projection[index]!);
  const [passing, above] = partition(
    conditions,
    (test) => isWithinLimits(inlined(test)) && isMovable(inlined(test)),
  );
  const [movable, own] = partition(conjunctsOf(node.condition), isMovable);
  const inputs = [push(node.inputs[0]!, [...movable, ...passing.map(inlined)])];
  return filtered({ ...node, inputs, condition: conjunction(own) }, above);
}

function throughAggregate(node: GroupAggregateNode, conditions: readonly Expression[], push: Push): PlanNode {
  const { grouping, inputs } = node;
  const [onKeys, above] = partition(
    conditions,
    (test) => grouping.length > 0 && readsOnly(test, (index) => index < grouping.length),
  );
  const below = onKeys.map((test) => movedTo(columnsOf(inputs[0]!), test, (index) => grouping[index]!));
  return filtered({ ...node, inputs: [push(inputs[0]!, below)] }, above);
}

/** Conditions across an inner join become its own, and equal columns its keys. */
function joinedOn(spec: JoinSpec, conditions: readonly Expression[], leftWidth: number): JoinSpec {
  const keyOf = (test: Expression): number[] | undefined => equalColumns(test)?.sort((a, b) => a - b);
  const [equalities, rest] = partition(conditions, (test) => keyOf(test) !== undefined);
  const keys = equalities.map((test) => keyOf(test)!);
  return {
    ...spec,
    leftKeys: [...spec.leftKeys, ...keys.map(([left]) => left!)],
    rightKeys: [...spec.rightKeys, ...keys.map(([, right]) => right! - leftWidth)],
    filterNulls: [...spec.filterNulls, ...keys.map(() => true)],
    nonEquiCondition: conjunction([...rest, ...conjunctsOf(spec.nonEquiCondition)]),
  };
}

function throughJoin(node: JoinNode, conditions: readonly Expression[], push: Push): PlanNode {
  const { joinType } = node.joinSpec;
  const leftWidth = columnsOf(node.inputs[0]!).length;
  let [own, above] = [conjunctsOf(node.joinSpec.nonEquiCondition), [...conditions]];
  const inputs = node.inputs.map((input, side) => {
    const isOwn = (index: number): boolean => Number(index >= leftWidth) === side;
    /** Gives the tests for this side, and the conditions that must be tested again. */
    const split = (tests: readonly Expression[]): [Expression[], Expression[]] => {
      const [whole, rest] = partition(tests, (test) => isMovable(test) && readsOnly(test, isOwn));
      return [[...whole, ...rest.flatMap((test) => conjunctsOf(implied(test, isOwn)))], rest];
    };
    let [fromOwn, fromAbove]: Expression[][] = [[], []];
    // A row without a match is kept by an outer or anti join, and a padded row is no row of the input.
    if (!isOuter(joinType, side) && !(joinType === "ANTI" && side === 0)) [fromOwn, own] = split(own);
    if (!isOuter(joinType, 1 - side) && (side === 0 || !/SEMI|ANTI/.test(joinType)))
      [fromAbove, above] = split(above);
    const tests = [...fromOwn!, ...fromAbove!];
    return push(
      input,
      tests.map((test) => movedTo(columnsOf(input), test, (index) => index - side * leftWidth)),
    );
  });
  const joinSpec = { ...node.joinSpec, nonEquiCondition: conjunction(own) };
  if (joinType === "INNER") return { ...node, inputs, joinSpec: joinedOn(joinSpec, above, leftWidth) };
  return filtered({ ...node, inputs, joinSpec }, above);
}

function through(node: PlanNode, conditions: readonly Expression[], push: Push): PlanNode {
  switch (node.type) {
    case "stream-exec-calc_1":
      return throughCalc(node, conditions, push);
    case "stream-exec-join_1":
      return throughJoin(node, conditions, push);
    case "stream-exec-group-aggregate_1":
      return throughAggregate(node, conditions, push);
    case "stream-exec-union_1": {
      const over = (input: PlanNode): Expression[] =>
        conditions.map((test) => movedTo(columnsOf(input), test, (index) => index));
      return { ...node, inputs: node.inputs.map((input) => push(input, over(input))) };
    }
    default:
      return filtered({ ...node, inputs: node.inputs.map((input) => push(input, [])) }, conditions);
  }
}

export const pushFilters: PlanRule = {
  name: "push-filters",
  option: "millrace.optimizer.filter-pushdown-enabled",
  off: "false",
  apply(plan, { isBatch }) {
    if (!isBatch) {
      return transformPlan(plan, (node) =>
        node.type === "stream-exec-join_1"
          ? throughJoin(node, [], (input, tests) => filtered(input, tests, node.origin))
          : node,
      );
    }
    const consumers = consumersOf(plan.nodes);
    const shared = new Map<PlanNode, PlanNode>();
    const push: Push = (node, conditions) => {
      if (consumers.get(node)!.length < 2) return through(node, conditions, push);
      // A shared node must keep all its rows for its other consumers.
      if (!shared.has(node)) shared.set(node, through(node, [], push));
      return filtered(shared.get(node)!, conditions);
    };
    return { ...plan, nodes: inOrder(plan.nodes.filter(isSink).map((sink) => push(sink, []))) };
  },
};

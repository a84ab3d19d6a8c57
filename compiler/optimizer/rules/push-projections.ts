// Drops the columns that nothing reads. In a stream no stateful step loses any, so that a later edit never changes its state.

import { traitsOf } from "../../../plan/connectors/index.js";
import { type Expression, inputRef, inputsOf, literal, replaceInputs } from "../../../plan/expressions.js";
import { columnsOf, type Plan, transformPlan } from "../../../plan/graph.js";
import type { PlanNode, ScanNode } from "../../../plan/nodes/index.js";
import { isFiltering } from "../../../plan/nodes/specs.js";
import { scannedColumns } from "../../../plan/nodes/table-nodes.js";
import { INT, rowOf } from "../../../plan/types.js";
import { draftNode } from "../../relations/relation.js";
import type { JoinNode } from "./join-graph.js";
import type { PlanRule } from "./rule.js";

export const pushProjections: PlanRule = {
  name: "push-projections",
  option: "millrace.optimizer.projection-pushdown-enabled",
  off: "false",
  apply: (plan, { isBatch }) => pruneColumns(plan, isBatch),
};

function pruneColumns(plan: Plan, isBatch: boolean): Plan {
  const needed = neededColumns(plan, isBatch);
  /** For each original node, the positions of the columns that it still has. */
  const kept = new Map<PlanNode, readonly number[]>();
  return transformPlan(plan, (node, original) => {
    const inputsKept = original.inputs.map((input) => kept.get(input)!);
    const wanted = [...needed.get(original)!].sort((a, b) => a - b);
    const [pruned, columns] =
      isBatch && original.type === "stream-exec-join_1"
        ? pruneJoin(original, node.inputs, wanted, inputsKept)
        : prune(node, wanted, inputsKept);
    kept.set(original, columns);
    return pruned;
  });
}

function allColumns(node: PlanNode): number[] {
  return columnsOf(node).map((_, index) => index);
}

function neededColumns(plan: Plan, isBatch: boolean): Map<PlanNode, Set<number>> {
  const needed = new Map(plan.nodes.map((node) => [node, new Set<number>()]));
  for (const node of plan.nodes.toReversed()) {
    const own = needed.get(node)!;
    // Flink has no rows without columns. A calc makes up a constant instead of reading one.
    if (own.size === 0 && node.type !== "stream-exec-calc_1")
      own.add("rowtimeFieldIndex" in node ? node.rowtimeFieldIndex : 0);
    if (own.size === 0 && node.dropsHeader) own.add(0);
    const ofJoin = isBatch && node.type === "stream-exec-join_1" ? readByJoin(node, [...own]) : undefined;
    for (const [side, input] of node.inputs.entries())
      for (const index of ofJoin?.[side] ?? readBy(node, input, [...own])) needed.get(input)!.add(index);
  }
  return needed;
}

/** For each input, in order. */
function readByJoin({ joinSpec, inputs }: JoinNode, wanted: readonly number[]): number[][] {
  const { leftKeys, rightKeys, nonEquiCondition } = joinSpec;
  const leftWidth = columnsOf(inputs[0]!).length;
  const used = [...wanted, ...inputsOf(nonEquiCondition ? [nonEquiCondition] : [])];
  const sides = [
    [...leftKeys, ...used.filter((index) => index < leftWidth)],
    [...rightKeys, ...used.filter((index) => index >= leftWidth).map((index) => index - leftWidth)],
  ];
  return sides.map((side) => (side.length > 0 ? [...new Set(side)].sort((a, b) => a - b) : [0]));
}

function pruneJoin(
  join: JoinNode,
  prunedInputs: readonly PlanNode[],
  wanted: readonly number[],
  inputsKept: readonly (readonly number[])[],
): [PlanNode, readonly number[]] {
  const read = readByJoin(join, wanted);
  const [left, right] = read as [number[], number[]];
  const inputs = prunedInputs.map((input, side) =>
    select(
      input,
      read[side]!.map((index) => inputsKept[side]!.indexOf(index)),
    ),
  );
  const both = [...left, ...right.map((index) => index + columnsOf(join.inputs[0]!).length)];
  const { leftKeys, rightKeys, nonEquiCondition, joinType } = join.joinSpec;
  const joinSpec = {
    ...join.joinSpec,
    leftKeys: leftKeys.map((index) => left.indexOf(index)),
    rightKeys: rightKeys.map((index) => right.indexOf(index)),
    nonEquiCondition:
      nonEquiCondition &&
      replaceInputs(nonEquiCondition, (ref) => ({ ...ref, index: both.indexOf(ref.index) })),
  };
  const kept = isFiltering(joinType) ? left : both;
  return [
    { ...join, inputs, joinSpec, outputType: rowOf(kept.map((index) => columnsOf(join)[index]!)) },
    kept,
  ];
}

function readBy(node: PlanNode, input: PlanNode, wanted: readonly number[]): Iterable<number> {
  switch (node.type) {
    case "stream-exec-calc_1":
      return inputsOf([
        ...wanted.map((index) => node.projection[index]!),
        ...(node.condition ? [node.condition] : []),
      ]);
    case "stream-exec-watermark-assigner_1":
      return [...wanted, node.rowtimeFieldIndex];
    case "stream-exec-union_1":
      return wanted;
    default:
      return columnsOf(input).keys();
  }
}

function prune(
  node: PlanNode,
  wanted: readonly number[],
  inputsKept: readonly (readonly number[])[],
): [PlanNode, readonly number[]] {
  const [inputKept = []] = inputsKept;
  const moved = (value: Expression): Expression =>
    replaceInputs(value, (ref) => ({ ...ref, index: inputKept.indexOf(ref.index) }));
  const narrowed = (columns: readonly number[]): PlanNode["outputType"] =>
    rowOf(columns.map((index) => columnsOf(node)[index]!));
  switch (node.type) {
    case "stream-exec-table-source-scan_1":
      if (!traitsOf(node.scanTableSource.table).source?.takesProjection) return [node, allColumns(node)];
      return [wanted.length < columnsOf(node).length ? projectScan(node, wanted) : node, wanted];
    case "stream-exec-calc_1": {
      const condition = node.condition && moved(node.condition);
      if (wanted.length === 0) {
        return [
          {
            ...node,
            condition,
            projection: [literal("0", INT)],
            outputType: rowOf([{ name: "$f0", type: INT }]),
          },
          [],
        ];
      }
      const projection = wanted.map((index) => moved(node.projection[index]!));
      return [{ ...node, condition, projection, outputType: narrowed(wanted) }, wanted];
    }
    case "stream-exec-watermark-assigner_1": {
      const rowtimeFieldIndex = inputKept.indexOf(node.rowtimeFieldIndex);
      return [
        {
          ...node,
          rowtimeFieldIndex,
          watermarkExpr: moved(node.watermarkExpr),
          outputType: narrowed(inputKept),
        },
        inputKept,
      ];
    }
    case "stream-exec-union_1": {
      // An input that is shared may have kept more than the union needs.
      const inputs = node.inputs.map((input, side) =>
        select(
          input,
          wanted.map((index) => inputsKept[side]!.indexOf(index)),
        ),
      );
      return [{ ...node, inputs, outputType: narrowed(wanted) }, wanted];
    }
    default:
      return [node, allColumns(node)];
  }
}

function projectScan(scan: ScanNode, wanted: readonly number[]): ScanNode {
  const outputType = rowOf(wanted.map((index) => columnsOf(scan)[index]!));
  const scanned = scannedColumns(scan.scanTableSource);
  const projectedFields = wanted.map((index) => [scanned[index]!]);
  const ability = {
    type: "ProjectPushDown",
    projectedFields,
    producedType: { ...outputType, nullable: false },
  } as const;
  return { ...scan, outputType, scanTableSource: { ...scan.scanTableSource, abilities: [ability] } };
}

function select(input: PlanNode, columns: readonly number[]): PlanNode {
  const fields = columnsOf(input);
  const projection = columns.map((index) => inputRef(fields, index));
  const picked = columns.map((index) => fields[index]!);
  return draftNode("stream-exec-calc_1", [input], picked, { projection, condition: undefined }, undefined);
}

// The parts that several nodes share: how rows are partitioned, sorted and joined.

import {
  type Codec,
  type Decoded,
  damaged,
  flag,
  indices,
  integer,
  list,
  mapped,
  nullable,
  object,
  oneOf,
} from "../codec.js";
import { refuse } from "../diagnostics.js";
import { expression } from "../expression-json.js";
import { typeName } from "../type-text.js";
import { childTypes, type DataType, sameRepresentation, typesOf } from "../types.js";
import { type Columns, checkCondition, checkOutput, pick } from "./declaration.js";

export const partitionSpec: Codec<readonly number[]> = mapped(
  object({ fields: indices }),
  ({ fields }) => fields,
  (fields) => ({ fields }),
);

const sortField = object({ index: integer, isAscending: flag, nullIsLast: flag });
export type SortField = Decoded<typeof sortField>;

export const sortSpec: Codec<readonly SortField[]> = mapped(
  object({ fields: list(sortField) }),
  ({ fields }) => fields,
  (fields) => ({ fields }),
);

export function ascending(index: number): SortField {
  return { index, isAscending: true, nullIsLast: false };
}

function hasOrder(type: DataType): boolean {
  return !/^(MAP|MULTISET|BITMAP)$/.test(type.kind) && childTypes(type).every(hasOrder);
}

export function checkSort(order: readonly SortField[], input: Columns): void {
  const sorted = pick(
    input,
    order.map(({ index }) => index),
  );
  const unordered = sorted.find(({ type }) => !hasOrder(type));
  if (unordered) refuse("unsupported", `sorting by ${typeName(unordered.type)} is not supported.`);
}

export const joinType = oneOf("INNER", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI");
export type JoinType = Decoded<typeof joinType>;

export const joinSpec = object({
  joinType,
  leftKeys: indices,
  rightKeys: indices,
  /** For each key, whether a null in it matches nothing. */
  filterNulls: list(flag),
  nonEquiCondition: nullable(expression),
});
export type JoinSpec = Decoded<typeof joinSpec>;

/** Whether a join only filters its left input. */
export function isFiltering(type: JoinType): boolean {
  return type === "SEMI" || type === "ANTI";
}

/** Whether the rows of an input, 0 for left and 1 for right, are padded with nulls when nothing matches them. */
export function isOuter(type: JoinType, input: number): boolean {
  return type === "FULL" || type === (input === 0 ? "LEFT" : "RIGHT");
}

export function checkJoin(spec: JoinSpec, inputs: readonly Columns[], output: Columns): void {
  const [left, right] = inputs as [Columns, Columns];
  const [leftKeys, rightKeys] = [pick(left, spec.leftKeys), pick(right, spec.rightKeys)];
  if (leftKeys.length !== rightKeys.length || leftKeys.length !== spec.filterNulls.length) {
    damaged("leftKeys, rightKeys and filterNulls differ in length.");
  }
  leftKeys.forEach(({ type }, index) => {
    const other = rightKeys[index]!.type;
    if (!sameRepresentation(type, other))
      damaged(`it joins a ${typeName(type)} key to a ${typeName(other)} key.`);
  });
  checkCondition(spec.nonEquiCondition, [...left, ...right]);
  checkOutput(typesOf(isFiltering(spec.joinType) ? left : [...left, ...right]), output);
}

export type SetOperation = "union" | "intersect" | "except" | "intersectAll" | "exceptAll";

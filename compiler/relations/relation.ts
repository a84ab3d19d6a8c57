// A table in the making: its last node, and what the compiler knows of its rows.

import type { SourceLocation } from "../../plan/diagnostics.js";
import { type Expression, inputRef, inputsOf, isCall, operandsOf } from "../../plan/expressions.js";
import { isRandom } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import type { CalcNode, NodeFields, NodeOf, NodeType, PlanNode } from "../../plan/nodes/index.js";
import type { WindowSpec } from "../../plan/nodes/windows.js";
import type { JobOptionKey, JobOptions } from "../../plan/options/registry.js";
import { type Lineage, lineageOf } from "../../plan/state/lineage.js";
import { type DataType, type Field, isTimeAttribute, isTimestamp, rowOf } from "../../plan/types.js";
import { plain } from "../expressions/coercion.js";
import { constantTruth } from "../expressions/conditions.js";
import { Facts } from "../expressions/facts.js";
import type { PlanningContext } from "./context.js";

export interface ColumnFacts {
  /** Never null, whatever its type says. */
  readonly isPresent: boolean;
  /** Though present, it can come out null: a decimal overflows, or a metric starts empty after an edit. */
  readonly isFragile?: boolean | undefined;
  /** For a timestamp: why it is not a time attribute. */
  readonly notTimeBecause?: string | undefined;
}

/** A column in the making. Its expression is over the columns of some input, by their positions. */
export interface Column {
  readonly name: string;
  readonly expression: Expression;
  /** Known not to be null, whatever its type says. */
  readonly isPresent: boolean;
}

export interface Updates {
  /** Whether they come from a source's change log. */
  readonly isLogged?: boolean | undefined;
  /** The step that makes rows change, such as "aggregate", and its place. */
  readonly step: string;
  readonly at: SourceLocation | undefined;
  readonly deletes: boolean;
}

export type Trend = "fixed" | "rising" | "falling";

export interface Relation {
  readonly node: PlanNode;
  readonly facts: readonly ColumnFacts[];
  readonly lineage: Lineage;
  /** Undefined while rows are only ever appended. */
  readonly updates: Updates | undefined;
  /** Columns that tell each row from every other, and that an update leaves unchanged. */
  readonly uniqueKey: readonly number[] | undefined;
  /** Set while each row is the version of these columns' value from its time on, and none has been filtered out. */
  readonly versionKey?: readonly number[] | undefined;
  readonly window?: AttachedWindow | undefined;
  /** For each column of the row with a given `uniqueKey`: how updates move it, if that is known. No row is deleted. */
  readonly trends?: readonly (Trend | undefined)[] | undefined;
  /** In batch mode no row changes, and any timestamp serves as a time attribute. */
  readonly isBatch?: boolean | undefined;
}

/** The window that each row is in, and the columns that hold its bounds. */
export interface AttachedWindow {
  readonly spec: WindowSpec;
  readonly timeType: DataType;
  readonly start: number;
  readonly end: number;
}

/** Ids and descriptions are given when the plan has its final shape. */
export function draftNode<Type extends NodeType>(
  type: Type,
  inputs: readonly PlanNode[],
  columns: readonly Field[],
  fields: NodeFields<Type>,
  at: SourceLocation | undefined,
  configuration: ReadonlyMap<string, string> = new Map(),
): NodeOf<Type> {
  const origin = at ? [at] : [];
  return {
    ...fields,
    type,
    inputs,
    outputType: rowOf(columns),
    configuration,
    origin,
    id: 0,
    description: "",
  } as never;
}

/** The job's values of these options, for a node to keep. */
export function pinned(options: JobOptions, ...keys: readonly JobOptionKey[]): Map<string, string> {
  return new Map(keys.map((key) => [key, String(options.get(key))]));
}

export function pinnedIfGiven(options: JobOptions, key: JobOptionKey): Map<string, string> {
  return options.given.has(key) ? pinned(options, key) : new Map();
}

export function namesOf({ node }: Relation): string[] {
  return columnsOf(node).map(({ name }) => name);
}

/** All its columns, passed on as they are. */
export function allColumns({ node, facts }: Relation): Column[] {
  const fields = columnsOf(node);
  return fields.map(({ name }, index) => ({
    name,
    expression: inputRef(fields, index),
    isPresent: facts[index]!.isPresent,
  }));
}

/** A column that is computed from values that are present. */
export function newColumn(name: string, expression: Expression): Column {
  return { name, expression, isPresent: true };
}

export function placeText(at: SourceLocation | undefined): string {
  return at ? `line ${at.line}` : "an earlier step";
}

function mayBeTooLarge(value: Expression): boolean {
  return (
    value.kind === "CALL" &&
    ((value.type.kind === "DECIMAL" && value.type.nullable) || operandsOf(value).some(mayBeTooLarge))
  );
}

function trendsAfter(
  { trends }: Relation,
  projection: readonly Expression[],
  condition: Expression | undefined,
): Relation["trends"] {
  const isFixed = (value: Expression): boolean =>
    !isRandom(value) && [...inputsOf([value])].every((index) => trends![index] === "fixed");
  if (!trends || (condition && !isFixed(condition))) return undefined;
  return projection.map((value) =>
    value.kind === "INPUT_REF" ? trends[value.index] : isFixed(value) ? "fixed" : undefined,
  );
}

/** Filters and computes. A time attribute survives only by being passed on untouched. */
export function project(
  input: Relation,
  columns: readonly Column[],
  at: SourceLocation | undefined,
  condition?: Expression,
): Relation {
  const projection = columns.map(({ expression }) =>
    expression.kind === "INPUT_REF" || isCall(expression, "PROCTIME") ? expression : plain(expression),
  );
  const fields = columns.map(({ name }, index) => ({ name, type: projection[index]!.type }));
  const node: CalcNode = draftNode("stream-exec-calc_1", [input.node], fields, { projection, condition }, at);
  const facts = columns.map(({ expression, isPresent }): ColumnFacts => {
    if (expression.kind === "INPUT_REF") return { ...input.facts[expression.index], isPresent };
    const isComputedTime = isTimestamp(expression.type) && !isTimeAttribute(expression.type);
    const isFragile =
      mayBeTooLarge(expression) || [...inputsOf([expression])].some((index) => input.facts[index]!.isFragile);
    return {
      isPresent,
      isFragile,
      notTimeBecause: isComputedTime ? `it is computed, at ${placeText(at)}` : undefined,
    };
  });
  /** The new positions of some columns, if all are passed on. */
  const kept = (positions: readonly number[] | undefined): number[] | undefined => {
    const moved = positions?.map((position) =>
      projection.findIndex((value) => value.kind === "INPUT_REF" && value.index === position),
    );
    return moved?.includes(-1) ? undefined : moved;
  };
  const [start, end] = kept(input.window && [input.window.start, input.window.end]) ?? [];
  return {
    node,
    facts,
    lineage: lineageOf(node, [input.lineage]),
    updates: input.updates,
    uniqueKey: kept(input.uniqueKey),
    trends: trendsAfter(input, projection, condition),
    isBatch: input.isBatch,
    versionKey: condition ? undefined : kept(input.versionKey),
    window: start === undefined ? undefined : { ...input.window!, start, end: end! },
  };
}

/** The columns that the condition rules null out of are known to be present after it. */
export function filter(input: Relation, condition: Expression, at: SourceLocation | undefined): Relation {
  const facts = Facts.NONE.assume(condition, true);
  const columns = allColumns(input).map((column) => ({
    ...column,
    isPresent: column.isPresent || (facts?.isPresent(column.expression) ?? true),
  }));
  return project(input, columns, at, constantTruth(condition) ? undefined : condition);
}

/** In batch mode no row changes. */
export function inMode(relation: Relation, { isBatch }: PlanningContext): Relation {
  return isBatch ? { ...relation, updates: undefined, isBatch } : relation;
}

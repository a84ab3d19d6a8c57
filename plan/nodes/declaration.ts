import {
  type Codec,
  type DecodedShape,
  damaged,
  defaulted,
  integer,
  list,
  mapped,
  object,
  type Shape,
  text,
} from "../codec.js";
import { quote } from "../diagnostics.js";
import { type Expression, visit } from "../expressions.js";
import { parseDuration, printDuration } from "../options/units.js";
import { typeName } from "../type-text.js";
import { type DataType, type Field, isTimestamp, sameRepresentation, typesOf } from "../types.js";

export type Columns = readonly Field[];

export interface NodeDeclaration<S extends Shape = Shape> {
  /** What `explain` calls it. */
  readonly title: string;
  /** How many inputs it takes. */
  readonly inputs: 0 | 1 | 2 | "many";
  /** The members of its JSON, beyond those that every node has. */
  readonly fields: S;
  /** Refuses a node that does not fit its inputs or its own output type. */
  check(node: DecodedShape<S>, inputs: readonly Columns[], output: Columns): void;
}

export function declareNode<const S extends Shape>(declaration: NodeDeclaration<S>): NodeDeclaration<S> {
  return declaration;
}

const duration: Codec<number> = mapped(
  text,
  (written, path) => parseDuration(written) ?? damaged(`${path} is ${quote(written)}, which is no duration.`),
  printDuration,
);

/** How long each of a node's states keeps an idle key, in milliseconds. Zero is for ever. */
export const stateMetadata = defaulted(list(object({ index: integer, ttl: duration, name: text })), []);

export function pick(columns: Columns, indices: readonly number[]): Field[] {
  return indices.map(
    (index) =>
      columns[index] ?? damaged(`it reads column ${index} of an input with ${columns.length} columns.`),
  );
}

export function checkExpression(expression: Expression, input: Columns): void {
  visit(expression, (part) => {
    if (part.kind !== "INPUT_REF" && part.kind !== "PATTERN_INPUT_REF") return;
    const [column] = pick(input, [part.index]);
    if (!sameRepresentation(column!.type, part.type)) {
      damaged(
        `it reads the ${typeName(column!.type)} column ${quote(column!.name)} as ${typeName(part.type)}.`,
      );
    }
  });
}

export function checkCondition(condition: Expression | undefined, input: Columns): void {
  if (!condition) return;
  checkExpression(condition, input);
  if (condition.type.kind !== "BOOLEAN")
    damaged(`its condition is ${typeName(condition.type)}, not BOOLEAN.`);
}

export function checkTime(input: Columns, index: number): void {
  const [column] = pick(input, [index]);
  if (!isTimestamp(column!.type)) damaged(`its time column ${quote(column!.name)} is not a timestamp.`);
}

export function checkOutput(produced: readonly DataType[], output: Columns): void {
  if (produced.length !== output.length) {
    damaged(`it produces ${produced.length} columns, but its output has ${output.length}.`);
  }
  produced.forEach((type, index) => {
    const column = output[index]!;
    if (type.kind === "NULL" || sameRepresentation(type, column.type)) return;
    damaged(`it produces ${typeName(type)} for the ${typeName(column.type)} column ${quote(column.name)}.`);
  });
}

/** The check for a node whose rows keep their columns. */
export function checkUnchanged(_node: unknown, inputs: readonly Columns[], output: Columns): void {
  for (const input of inputs) checkOutput(typesOf(input), output);
}

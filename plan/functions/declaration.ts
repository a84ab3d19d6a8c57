import { commonType } from "../type-rules.js";
import {
  type DataType,
  isBinary,
  isExactNumber,
  isInteger,
  isInterval,
  isNumber,
  isTemporal,
  isText,
  isTimestamp,
  withNullability,
} from "../types.js";

const FAMILIES = {
  any: (): boolean => true,
  boolean: (type: DataType): boolean => type.kind === "BOOLEAN",
  integer: isInteger,
  exact: isExactNumber,
  number: isNumber,
  text: isText,
  binary: isBinary,
  temporal: isTemporal,
  timestamp: isTimestamp,
  interval: isInterval,
  array: (type: DataType): boolean => type.kind === "ARRAY",
  map: (type: DataType): boolean => type.kind === "MAP" || type.kind === "MULTISET",
  bitmap: (type: DataType): boolean => type.kind === "BITMAP",
  int: (type: DataType): boolean => type.kind === "INT",
  ints: (type: DataType): boolean => type.kind === "ARRAY" && type.element.kind === "INT",
  row: (type: DataType): boolean => type.kind === "ROW",
  symbol: (type: DataType): boolean => type.kind === "SYMBOL",
} as const;

export type Syntax =
  "BINARY" | "PREFIX" | "POSTFIX" | "SPECIAL" | "INTERNAL" | "FUNCTION_STAR" | "FUNCTION_ID";

export interface FunctionDeclaration {
  /**
   * The operand lists it takes, each as names from `FAMILIES`: `"text|binary, integer?"`.
   * `?` marks an optional operand, and `...` one that repeats.
   */
  readonly signatures: readonly string[];
  /** Flink finds an operator by name and syntax. Left out for an ordinary function. */
  readonly syntax?: Syntax | ((operands: readonly DataType[]) => Syntax);
  /** When the result is null. By default, whenever an operand is. */
  readonly nulls?: "never" | "sometimes";
  /** Two calls with the same operands may give different results. */
  readonly isRandom?: boolean;
  /** For an aggregate function that only has a meaning with OVER. */
  readonly needsOver?: boolean;
  readonly result?: ResultRule | "stated";
}

/** The result's type, apart from its nullability. Some depend on the values of operands that are literals. */
export type ResultRule =
  | DataType
  | ((operands: readonly DataType[], literals: readonly (string | boolean | null | undefined)[]) => DataType);

export interface ScalarDeclaration extends FunctionDeclaration {
  /** `stated` where the call itself names the type, as CAST does. */
  readonly result: ResultRule | "stated";
}

export function giving(result: ScalarDeclaration["result"], ...signatures: string[]): ScalarDeclaration {
  return { signatures, result };
}

/** For a function that can give null when no operand is. */
export function orNull(result: ScalarDeclaration["result"], ...signatures: string[]): ScalarDeclaration {
  return { signatures, result, nulls: "sometimes" };
}

export function firstType([first]: readonly DataType[]): DataType {
  return first!;
}

export function commonOf(operands: readonly DataType[]): DataType {
  const nullable = operands.some((type) => type.nullable);
  return withNullability(
    operands.reduce((left, right) => commonType(left, right) ?? left),
    nullable,
  );
}

export function arrayOf(element: DataType): DataType {
  return { kind: "ARRAY", element, nullable: false };
}

export function mapOf(key: DataType, value: DataType): DataType {
  return { kind: "MAP", key, value, nullable: false };
}

export function accepts(signature: string, operands: readonly DataType[]): boolean {
  const parameters = signature === "" ? [] : signature.split(", ");
  const last = parameters.at(-1);
  const required = parameters.filter((parameter) => !/[?.]$/.test(parameter)).length;
  if (operands.length < required) return false;
  return operands.every((type, index) => {
    const parameter = parameters[index] ?? (last?.endsWith("...") ? last : undefined);
    const families = parameter?.replace(/[?.]+$/, "").split("|") ?? [];
    return families.some((family) => type.kind === "NULL" || FAMILIES[family as keyof typeof FAMILIES](type));
  });
}

import { refuse } from "../diagnostics.js";
import { type Call, type Expression, type LiteralValue, operandsOf } from "../expressions.js";
import { typeName } from "../type-text.js";
import { type DataType, typesOf, withNullability } from "../types.js";
import { aggregateFunctions } from "./aggregate.js";
import { accepts, type FunctionDeclaration, type Syntax } from "./declaration.js";
import { patternFunctions } from "./pattern.js";
import { type ScalarFunctionName, scalarFunctions } from "./scalar.js";

type Declarations = Readonly<Record<string, FunctionDeclaration>>;

function find(declarations: Declarations, name: string, what: string): FunctionDeclaration {
  if (Object.hasOwn(declarations, name)) return declarations[name]!;
  if (/^(js|lambda):/.test(name)) return USER_FUNCTION;
  return refuse("unsupported", `the ${what} ${name} is not supported.`, {
    hint: "Run this plan on a Flink cluster, or rewrite the query without it.",
  });
}

/** Its types are checked against its declaration once the job's functions are loaded. */
const USER_FUNCTION: FunctionDeclaration = { signatures: ["any..."] };

function scalarFunction(name: string): FunctionDeclaration {
  return find(scalarFunctions, name, "function");
}

export function aggregateFunction(name: string): FunctionDeclaration {
  return find(aggregateFunctions, name, "aggregate function");
}

export function checkOperands(
  name: string,
  declared: FunctionDeclaration,
  operands: readonly DataType[],
): void {
  if (declared.signatures.some((signature) => accepts(signature, operands))) return;
  refuse("unsupported", `${name}(${operands.map(typeName).join(", ")}) is not supported.`, {
    hint: `It takes ${declared.signatures.map((signature) => `(${signature})`).join(" or ")}.`,
  });
}

export function checkCall({ name, operands }: Call): void {
  checkOperands(name, scalarFunction(name), typesOf(operands));
}

export function isAggregateFunction(name: string): boolean {
  return Object.hasOwn(aggregateFunctions, name);
}

/** Whether this very call draws a random value. */
export function isDraw(expression: Expression): boolean {
  return expression.kind === "CALL" && scalarFunction(expression.name).isRandom === true;
}

export function isRandom(expression: Expression): boolean {
  return isDraw(expression) || operandsOf(expression).some(isRandom);
}

function functionInPattern(name: string): FunctionDeclaration {
  if (Object.hasOwn(patternFunctions, name)) return (patternFunctions as Declarations)[name]!;
  return isAggregateFunction(name) ? aggregateFunction(name) : scalarFunction(name);
}

export function checkPatternCall({ name, operands }: Call): void {
  checkOperands(name, functionInPattern(name), typesOf(operands));
}

export function syntaxOf({ name, operands }: Call): Syntax | undefined {
  const { syntax } = functionInPattern(name);
  return typeof syntax === "function" ? syntax(typesOf(operands)) : syntax;
}

export function resultType(
  name: string,
  declared: FunctionDeclaration,
  operands: readonly DataType[],
  literals: readonly (LiteralValue | undefined)[] = [],
): DataType {
  checkOperands(name, declared, operands);
  const { result, nulls } = declared;
  if (!result || result === "stated") throw new Error(`${name} needs its result type stated`);
  const nullable = nulls === undefined ? operands.some((type) => type.nullable) : nulls === "sometimes";
  return withNullability(typeof result === "function" ? result(operands, literals) : result, nullable);
}

/** A checked call, typed by the function's declaration. */
export function call(name: ScalarFunctionName, ...operands: readonly Expression[]): Call {
  const literals = operands.map((operand) => (operand.kind === "LITERAL" ? operand.value : undefined));
  return typedCall(name, resultType(name, scalarFunction(name), typesOf(operands), literals), ...operands);
}

/** A call whose type the caller knows better than the declaration. */
export function typedCall(
  name: ScalarFunctionName,
  type: DataType,
  ...operands: readonly Expression[]
): Call {
  return { kind: "CALL", name, operands, type };
}

export function castTo(type: DataType, operand: Expression): Call {
  return typedCall("CAST", withNullability(type, operand.type.nullable), operand);
}

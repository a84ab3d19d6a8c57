// Three-valued logic and branches. An operand that cannot change the result is not evaluated.

import type { Expression } from "../../../plan/expressions.js";
import { type DataType, isText } from "../../../plan/types.js";
import type { Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import { type Js, js } from "../js.js";
import { convert } from "./casts.js";
import { type Generator, operandsIn } from "./generator.js";

/** Generates a result that the first of several steps to reach a verdict decides. */
function decide(
  context: ExpressionContext,
  type: DataType,
  initial: Js,
  steps: (result: Js, leave: Js) => boolean,
): Operand {
  const result = context.code.variable("result", initial);
  let nullable = false;
  context.code.escapable("decided", (leave) =>
    context.conditionally(() => {
      nullable = steps(result, leave);
    }),
  );
  return { code: result, type, nullable };
}

function connective(decisive: boolean): Generator {
  return (call, context) =>
    decide(context, call.type, js`${!decisive}`, (result, leave) => {
      const operands = call.operands.map((expression) => {
        const operand = context.generate(expression);
        context.code.line(js`if (${operand.code} === ${decisive}) { ${result} = ${decisive}; ${leave} }`);
        if (operand.nullable) context.code.line(js`if (${operand.code} === null) ${result} = null;`);
        return operand;
      });
      return operands.some((operand) => operand.nullable);
    });
}

function branchValue(expression: Expression, type: DataType, context: ExpressionContext): Operand {
  const value = context.generate(expression);
  // Flink gives branches of different lengths a common type, but does not pad them.
  return isText(type) && isText(value.type) ? value : convert(value, type, context);
}

const caseWhen: Generator = ({ operands, type }, context) =>
  decide(context, type, js`null`, (result, leave) => {
    let nullable = operands.length % 2 === 0;
    const choose = (expression: Expression): void => {
      const value = branchValue(expression, type, context);
      nullable ||= value.nullable;
      context.code.line(js`${result} = ${value.code};`, leave);
    };
    for (let index = 0; index + 1 < operands.length; index += 2) {
      const condition = context.generate(operands[index]!);
      context.code.block(js`if (${condition.code} === true)`, () =>
        context.conditionally(() => choose(operands[index + 1]!)),
      );
    }
    if (operands.length % 2 === 1) choose(operands.at(-1)!);
    return nullable;
  });

const coalesce: Generator = ({ operands, type }, context) =>
  decide(context, type, js`null`, (result, leave) => {
    const values = operands.map((expression) => {
      const value = branchValue(expression, type, context);
      context.code.line(js`${result} = ${value.code};`, js`if (${result} !== null) ${leave}`);
      return value;
    });
    return values.every((value) => value.nullable);
  });

function test(comparison: string): Generator {
  return (call, context) =>
    context.strict(call.type, [], `${operandsIn(call, context)[0]!.code} ${comparison}`);
}

const not: Generator = (call, context) => {
  const operands = operandsIn(call, context);
  return context.strict(call.type, operands, `!${operands[0]!.code}`);
};

export const logicGenerators = {
  AND: connective(false),
  OR: connective(true),
  NOT: not,
  "IS NULL": test("=== null"),
  "IS NOT NULL": test("!== null"),
  "IS TRUE": test("=== true"),
  "IS NOT TRUE": test("!== true"),
  "IS FALSE": test("=== false"),
  "IS NOT FALSE": test("!== false"),
  CASE: caseWhen,
  IF: caseWhen,
  COALESCE: coalesce,
  IFNULL: coalesce,
} as const;

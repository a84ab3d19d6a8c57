// Goes through an array with a callback, in place.
import type { Call } from "../../../plan/expressions.js";
import type { Lambda } from "../../../plan/lambdas.js";
import { type CollectionType, INT } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import type { Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import { js } from "../js.js";

function overflow(): never {
  throw new DataError("a value that a callback computed for an array is too large for its type.");
}

/** `bodyOf` generates the callback's code over these inputs. */
export function lambdaCode(
  { operands, type }: Call,
  { method }: Lambda<unknown>,
  context: ExpressionContext,
  bodyOf: (inputs: readonly Operand[]) => Operand,
): Operand {
  const { code } = context;
  const [array, initial, ...captured] = operands.map((operand) => context.generate(operand)) as [
    Operand,
    Operand,
    ...Operand[],
  ];
  const result = code.variable("result", js`null`);
  const [index, { element: elementType }] = [code.name("index"), array.type as CollectionType];
  code.block(js`if (${array.code} !== null)`, () => {
    code.line(
      js`${result} = ${method === "reduce" ? initial.code : method === "findIndex" ? js`-1` : js`[]`};`,
    );
    code.block(js`for (let ${index} = 0; ${index} < ${array.code}.length; ${index}++)`, () => {
      const element = code.local("element", js`${array.code}[${index}]`);
      const value = bodyOf([
        { code: code.local("total", result), type: initial.type, nullable: true },
        { code: element, type: elementType, nullable: elementType.nullable },
        { code: index, type: INT, nullable: false },
        ...captured,
      ]);
      const mustBePresent = method === "map" && value.nullable && !(type as CollectionType).element.nullable;
      if (mustBePresent) code.line(js`if (${value.code} === null) ${code.call(overflow)};`);
      const steps = {
        map: js`${result}.push(${value.code});`,
        filter: js`if (${value.code} === true) ${result}.push(${element});`,
        findIndex: js`if (${value.code} === true) { ${result} = ${index}; break; }`,
        reduce: js`${result} = ${value.code};`,
      };
      code.line(steps[method]);
    });
  });
  return { code: result, type, nullable: type.nullable || array.nullable };
}

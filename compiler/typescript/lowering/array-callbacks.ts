// The methods that take a callback, on an array whose length only the row knows.

import { lambdaCall } from "../../../plan/expression-json.js";
import { type Expression, type InputRef, replaceInputs, visit } from "../../../plan/expressions.js";
import { call, isRandom } from "../../../plan/functions/index.js";
import { ELEMENT, FIRST_CAPTURED, INDEX, type Lambda, TOTAL } from "../../../plan/lambdas.js";
import { READS_CLOCK } from "../../../plan/state/remembered.js";
import { printType } from "../../../plan/type-text.js";
import {
  BIGINT,
  type DataType,
  INT,
  isInteger,
  isText,
  MAX_PRECISION,
  STRING,
  withNullability,
} from "../../../plan/types.js";
import { listOf } from "../../expressions/calls.js";
import { coerce, plain, unify } from "../../expressions/coercion.js";
import { limited, not } from "../../expressions/conditions.js";
import { arrayElement, elementOf } from "./library/collections.js";
import { int } from "./library/operands.js";
import type { Caller } from "./list-methods.js";
import { cannotLower } from "./refusals.js";
import { truthOf } from "./scalars.js";
import { type Abstract, computed, type ExpressionValue, UNDEFINED } from "./values.js";

/** A callback's parameters stand as columns far past any that a row has. */
const FIRST_PARAMETER = 1 << 24;
const MOST_WIDENINGS = 12;

type Method = (array: Expression, args: readonly Abstract[], caller: Caller) => Abstract;

class Callback {
  private readonly first: number;

  constructor(
    private readonly array: Expression,
    private readonly callee: Abstract,
    private readonly caller: Caller,
  ) {
    this.first = FIRST_PARAMETER + FIRST_CAPTURED * caller.path.callbacks++;
  }

  parameter(place: number, type: DataType, isPresent = !type.nullable): ExpressionValue {
    return {
      kind: "expression",
      expression: { kind: "INPUT_REF", index: this.first + place, type },
      absent: "null",
      isPresent,
    };
  }

  result(...total: Abstract[]): Abstract {
    const { array, caller } = this;
    const { store } = caller.path;
    const result = caller.call(this.callee, [
      ...total,
      this.parameter(ELEMENT, elementOf(array)),
      this.parameter(INDEX, INT),
      computed(array),
    ]);
    if ([...store].some(([binding, value]) => caller.path.store.get(binding) !== value))
      cannotLower("assign to an outer variable while going through an array of the row", "Use reduce.");
    return result;
  }

  applied(
    method: Lambda<Expression>["method"],
    written: Expression,
    type: DataType,
    initial: Expression = int(0),
  ): Expression {
    visit(written, (part) => {
      if (part.kind === "CALL" && (isRandom(part) || READS_CLOCK.test(part.name) || part.user))
        cannotLower(
          "call a udf, the clock or chance while going through an array of the row",
          "Give the value a column first, or use unnest.",
        );
    });
    const captured: InputRef[] = [];
    const body = replaceInputs(written, (input) => {
      if (input.index >= this.first) return { ...input, index: input.index - this.first };
      if (!captured.some(({ index }) => index === input.index)) captured.push(input);
      const index = FIRST_CAPTURED + captured.findIndex((own) => own.index === input.index);
      return { ...input, index, type: plain(input).type };
    });
    const operands = [this.array, initial, ...captured.map(plain)];
    return limited(
      lambdaCall(
        { method, body },
        operands,
        withNullability(type, type.nullable || this.array.type.nullable),
      ),
    );
  }
}

function placeOf(
  array: Expression,
  [callee = UNDEFINED]: readonly Abstract[],
  caller: Caller,
  wanted = true,
): Expression {
  const callback = new Callback(array, callee, caller);
  const truth = truthOf(callback.result());
  return callback.applied("findIndex", wanted ? truth : not(truth), INT);
}

/** Room for a total of any number of values, as `sum` has. */
function roomy(type: DataType): DataType {
  if (type.kind === "ROW")
    return { ...type, fields: type.fields.map((field) => ({ ...field, type: roomy(field.type) })) };
  if (type.kind === "DECIMAL") return { ...type, precision: MAX_PRECISION, nullable: true };
  return withNullability(isInteger(type) ? BIGINT : isText(type) ? STRING : type, type.nullable);
}

const reduce: Method = (array, [callee = UNDEFINED, start], caller) => {
  const initial = caller.path.scalar(
    start ?? cannotLower("reduce an array of the row without a first value", "Give one, such as 0."),
  );
  const callback = new Callback(array, callee, caller);
  let [type, isPresent] = [roomy(plain(initial.expression).type), initial.isPresent];
  // The total's type must hold what the callback makes of a total of that type.
  for (let round = 0; round < MOST_WIDENINGS; round++) {
    const total = callback.parameter(TOTAL, type, isPresent);
    const next = caller.path.scalar(callback.result(total));
    const wider = roomy(unify([total.expression, next.expression], "this total")[0]);
    if (printType(wider) === printType(type) && (next.isPresent || !isPresent)) {
      const expression = callback.applied(
        "reduce",
        coerce(next.expression, type),
        type,
        coerce(initial.expression, type),
      );
      return { ...total, expression };
    }
    [type, isPresent] = [wider, isPresent && next.isPresent];
  }
  return cannotLower("keep a total whose type grows with each element", "Cast what the callback returns.");
};

export const ARRAY_CALLBACKS: Readonly<Record<string, Method>> = {
  map(array, [callee = UNDEFINED], caller) {
    const callback = new Callback(array, callee, caller);
    const { expression, isPresent } = caller.path.scalar(callback.result());
    const body = plain(expression);
    return computed(callback.applied("map", body, listOf(withNullability(body.type, !isPresent))));
  },
  filter(array, [callee = UNDEFINED], caller) {
    const callback = new Callback(array, callee, caller);
    const truth = truthOf(callback.result());
    const element = callback.parameter(ELEMENT, elementOf(array));
    // As in TypeScript, a test that rules null out narrows the elements.
    const isPresent = caller.path.assuming(truth, true, () => caller.path.scalar(element).isPresent)?.result;
    return computed(callback.applied("filter", truth, listOf(withNullability(elementOf(array), !isPresent))));
  },
  reduce,
  findIndex: (array, args, caller) => computed(placeOf(array, args, caller)),
  some: (array, args, caller) => computed(call(">=", placeOf(array, args, caller), int(0))),
  every: (array, args, caller) => computed(call("<", placeOf(array, args, caller, false), int(0))),
  find: (array, args, caller) => arrayElement(array, [computed(placeOf(array, args, caller))], caller.path),
};

import { damaged } from "../../../plan/codec.js";
import { Refusal } from "../../../plan/diagnostics.js";
import type { Call } from "../../../plan/expressions.js";
import { DataError } from "../../errors.js";
import { detach, type Value } from "../../values/value.js";
import { codesOf, type Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import { type Js, js } from "../js.js";

/** Writes the code for one call, operands included, and gives its result. */
export type Generator = (call: Call, context: ExpressionContext) => Operand;

type Implementation = (...args: never[]) => Value;

export function operandsIn(call: Call, context: ExpressionContext): Operand[] {
  return call.operands.map((operand) => context.generate(operand));
}

/** A function that is null whenever an operand is, and is otherwise computed by `implementation`. */
export function strictCall(implementation: Implementation, mayGiveNull = false): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    return context.strict(
      call.type,
      operands,
      context.code.call(implementation, ...codesOf(operands)),
      mayGiveNull,
    );
  };
}

/** A strict function whose implementation is chosen for the types of the call. */
export function strictFor(choose: (call: Call, context: ExpressionContext) => Implementation): Generator {
  return (call, context) => {
    const isAlwaysNull = call.operands.some(({ type }) => type.kind === "NULL");
    return isAlwaysNull
      ? context.literal(null, call.type)
      : strictCall(choose(call, context), true)(call, context);
  };
}

/** A strict function that is one JavaScript expression. */
export function inline(body: (...operands: string[]) => string): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    return context.strict(call.type, operands, body(...codesOf(operands)));
  };
}

/** The keyword, such as the HOUR of EXTRACT, at a position among the operands. */
export function symbolAt({ name, operands }: Call, position: number): string {
  const operand = operands[position];
  return operand?.kind === "LITERAL" && operand.type.kind === "SYMBOL"
    ? String(operand.value)
    : damaged(`${name} lacks a keyword.`);
}

const MOST_REMEMBERED = 1000;

/**
 * Code for what `prepare` makes of a pattern, a path or a name. A constant one is prepared, or refused, before the
 * job starts. The code is for a strict body: it does not expect null.
 */
export function prepared<T>(
  operands: readonly Operand[],
  prepare: (...texts: string[]) => T,
  { code }: ExpressionContext,
): Js {
  const constants = operands.map(({ constant }) => constant);
  if (constants.includes(null)) return js`null`;
  if (!constants.includes(undefined)) return code.constant(prepare(...(constants as string[])));
  const known = new Map<string, T>();
  const prepareOnce = (...texts: string[]): T => {
    const key = texts.join("\0");
    if (known.has(key)) return known.get(key)!;
    if (known.size >= MOST_REMEMBERED) known.clear();
    try {
      return known.set(detach(key), prepare(...texts.map(detach))).get(key)!;
    } catch (error) {
      throw error instanceof Refusal
        ? new DataError(error.diagnostics[0]!.message, error.diagnostics[0]!.hint)
        : error;
    }
  };
  return code.call(prepareOnce, ...codesOf(operands));
}

/** A strict function whose operand at `position` is prepared first. If the call leaves that out, it is `fallback`. */
export function preparedCall<T>(
  position: number,
  prepare: (text: string) => T,
  implementation: Implementation,
  fallback?: string,
): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    const args = codesOf(operands);
    args[position] = prepared(
      [operands[position] ?? context.literal(fallback!, call.type)],
      prepare,
      context,
    );
    return context.strict(call.type, operands, context.code.call(implementation, ...args), true);
  };
}

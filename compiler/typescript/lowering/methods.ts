// Finds the lowering of a built-in method, by the type of what it is called on.

import { isDate, isMap, isRegExp, isSet } from "node:util/types";
import { type DataType, isInteger, isText, isTimestamp, STRING } from "../../../plan/types.js";
import { coerce, plain } from "../../expressions/coercion.js";
import { ARRAY_CALLBACKS } from "./array-callbacks.js";
import { isAmong } from "./comparisons.js";
import { ARRAY_METHODS, MAP_METHODS } from "./library/collections.js";
import { DATE_METHODS, refuseLocalTime } from "./library/dates.js";
import type { MethodLowering } from "./library/operands.js";
import { regularMethod, STRING_METHODS } from "./library/strings.js";
import { type Caller, LIST_METHODS } from "./list-methods.js";
import { itemsOf, lookUp } from "./members.js";
import { areConstants, concatenate, fold } from "./operators.js";
import { cannotLower } from "./refusals.js";
import { type Abstract, computed, condition, describe, known, type Method, UNDEFINED } from "./values.js";

const PRINTABLE_METHODS: Readonly<Record<string, MethodLowering>> = {
  toString: ((value, args, path) =>
    args.length > 0
      ? cannotLower("give toString a radix", "Use hex or bin.")
      : concatenate([computed(value)], path)) satisfies MethodLowering,
};

function methodsOf(type: DataType): Readonly<Record<string, MethodLowering>> {
  if (isText(type) || type.kind === "TIME") return STRING_METHODS;
  if (isTimestamp(type) || type.kind === "DATE") return DATE_METHODS;
  if (isInteger(type) || type.kind === "BOOLEAN") return PRINTABLE_METHODS;
  return type.kind === "ARRAY" ? ARRAY_METHODS : type.kind === "MAP" ? MAP_METHODS : {};
}

/** The methods of a captured collection, pattern, string or date. */
function callOnConstant(
  owner: unknown,
  name: string,
  args: readonly Abstract[],
  { path }: Caller,
): Abstract | undefined {
  const [first = UNDEFINED] = args;
  if ((isSet(owner) || isMap(owner)) && name === "has")
    return condition(isAmong(first, Array.from(owner.keys(), known), path));
  if (isMap(owner) && name === "get")
    return lookUp(
      first,
      Array.from(owner, ([key, value]) => [known(key), known(value)] as const),
      path,
    );
  if (isRegExp(owner) && (name === "test" || name === "exec")) return regularMethod(owner, name, first, path);
  // Past the basic plane JavaScript counts differently, so the plan does the work.
  const isPlainText =
    typeof owner === "string" &&
    Object.hasOwn(STRING_METHODS, name) &&
    !/[\u{10000}-\u{10ffff}]/u.test(owner);
  const isPlainDate = isDate(owner) && (name === "getTime" || Object.hasOwn(DATE_METHODS, name));
  if (!(isPlainText || isPlainDate) || !areConstants(...args)) return undefined;
  return fold(args, (...values) =>
    (owner as unknown as Record<string, (...all: unknown[]) => unknown>)[name]!(...values),
  );
}

export function callMethod({ receiver, name }: Method, args: readonly Abstract[], caller: Caller): Abstract {
  const { path } = caller;
  const captured = receiver.kind === "known" ? receiver.value : undefined;
  const isList = receiver.kind === "list" || Array.isArray(captured);
  if (isList && Object.hasOwn(LIST_METHODS, name))
    return LIST_METHODS[name]!(itemsOf(receiver), args, caller);
  const folded = callOnConstant(captured, name, args, caller);
  if (folded) return folded;
  const unknown = (): never => cannotLower(`call ${name} on ${describe(receiver)}`);
  if (!(isList || receiver.kind === "expression" || typeof captured === "string" || isDate(captured)))
    unknown();
  const value = path.scalar(receiver);
  const methods = methodsOf(value.expression.type);
  if (methods === ARRAY_METHODS && Object.hasOwn(ARRAY_CALLBACKS, name))
    return ARRAY_CALLBACKS[name]!(path.present(receiver, `call ${name} on`), args, caller);
  if (methods === DATE_METHODS) {
    if (name === "getTime" || name === "valueOf") return { kind: "millis", date: value };
    refuseLocalTime(name);
  }
  const operand = methods === STRING_METHODS ? coerce(value.expression, STRING) : plain(value.expression);
  return Object.hasOwn(methods, name) ? methods[name]!(operand, args, path) : unknown();
}

// The methods of strings. Places and lengths are in code points.

import { isRegExp } from "node:util/types";
import type { Expression } from "../../../../plan/expressions.js";
import { call, typedCall } from "../../../../plan/functions/index.js";
import { type DataType, STRING } from "../../../../plan/types.js";
import { sql, when } from "../../../expressions/calls.js";
import { isTrue, limited, not } from "../../../expressions/conditions.js";
import { constantValue } from "../constants.js";
import { concatenate } from "../operators.js";
import type { Path } from "../path.js";
import { cannotLower } from "../refusals.js";
import { type Abstract, choice, computed, condition, known, UNDEFINED } from "../values.js";
import {
  constantNumber,
  fromEitherEnd,
  greatest,
  int,
  isNegative,
  least,
  type MethodLowering,
  minus,
  orNull,
  placeArgument,
  plus,
  sliceBounds,
  text,
  textArgument,
} from "./operands.js";
import { groupCount, javaPattern, SPACES } from "./regular-expressions.js";

const lengthOf = (value: Expression): Expression => call("CHAR_LENGTH", value);
const joined = (...parts: Expression[]): Expression => parts.reduce((a, b) => limited(call("||", a, b)));
const TEXTS: DataType = { kind: "ARRAY", element: STRING, nullable: false };

/** Neither place is negative, and either may be past the end. */
function between(value: Expression, start: Expression, end: Expression | undefined): Expression {
  const length = end ? [greatest(minus(end, start), int(0))] : [];
  return sql("SUBSTRING", STRING, value, plus(start, int(1)), ...length);
}

/** The position counted from 0, or -1 if the part is absent. */
function indexOf(value: Expression, part: Expression): Expression {
  return minus(call("POSITION", part, value), int(1));
}

function characterAt(value: Expression, place: Expression): Abstract {
  const isInside = isTrue(call("AND", not(isNegative(place)), call("<", place, lengthOf(value))));
  return choice([{ when: isInside, value: computed(between(value, place, plus(place, int(1)))) }], UNDEFINED);
}

/** `text[place]` */
export const textElement: MethodLowering = (value, [place], path) =>
  characterAt(value, placeArgument(place, "an index", path)!);

function only(args: readonly Abstract[], method: string): Abstract | undefined {
  return args.length > 1
    ? cannotLower(`give ${method} a second argument`, "Slice the string first.")
    : args[0];
}

function searching(method: string, lower: (value: Expression, part: Expression) => Abstract): MethodLowering {
  return (value, args, path) => lower(value, textArgument(only(args, method), method, path));
}

function padding(method: "padStart" | "padEnd"): MethodLowering {
  return (value, [width, filler = known(" ")], path) => {
    const missing = greatest(minus(placeArgument(width, method, path) ?? int(0), lengthOf(value)), int(0));
    const pad = between(call("REPEAT", textArgument(filler, method, path), missing), int(0), missing);
    return computed(method === "padStart" ? joined(pad, value) : joined(value, pad));
  };
}

function regularExpression(value: Abstract | undefined): RegExp | undefined {
  return value?.kind === "known" && isRegExp(value.value) ? value.value : undefined;
}

function replacing(method: "replace" | "replaceAll"): MethodLowering {
  return (value, [sought, given = UNDEFINED], path) => {
    const replacement = given.kind === "known" ? given.value : undefined;
    if (typeof replacement !== "string" || /\$[\d$&`'<]/.test(replacement))
      cannotLower(`give ${method} a replacement that is not a constant, or has a $ pattern`);
    const pattern = regularExpression(sought);
    if (pattern && !pattern.global) cannotLower(`give ${method} a regular expression without the flag g`);
    if (pattern)
      return computed(sql("REGEXP_REPLACE", STRING, value, text(javaPattern(pattern)), text(replacement)));
    const part = textArgument(sought, method, path);
    if (method === "replaceAll") return computed(call("REPLACE", value, part, text(replacement)));
    const start = indexOf(value, part);
    const rest = between(value, plus(start, lengthOf(part)), undefined);
    return computed(
      when(isNegative(start), value, joined(between(value, int(0), start), text(replacement), rest)),
    );
  };
}

/** Without the flag g, which makes an expression remember where it was. */
export function regularMethod(
  pattern: RegExp,
  method: string,
  subject: Abstract | undefined,
  path: Path,
): Abstract {
  if (pattern.global) cannotLower(`use ${method} with the flag g`, "Leave it out, or use regexpExtractAll.");
  const [value, written] = [textArgument(subject, method, path), text(javaPattern(pattern))];
  const isFound = isTrue(call("REGEXP", value, written));
  if (method === "test") return condition(isFound);
  const groups = Array.from({ length: groupCount(pattern) + 1 }, (_, group): Abstract => {
    const expression = sql("REGEXP_EXTRACT", orNull(STRING), value, written, int(group));
    return { kind: "expression", expression, absent: "undefined", isPresent: group === 0 };
  });
  return choice([{ when: isFound, value: { kind: "list", items: groups } }], known(null));
}

const trimStart = (value: Expression): Expression => call("LTRIM", value, text(SPACES));
const trimEnd = (value: Expression): Expression => call("RTRIM", value, text(SPACES));

export const STRING_METHODS: Readonly<Record<string, MethodLowering>> = {
  toString: (value: Expression) => computed(value),
  toUpperCase: (value) => computed(call("UPPER", value)),
  toLowerCase: (value) => computed(call("LOWER", value)),
  trim: (value) => computed(trimStart(trimEnd(value))),
  trimStart: (value) => computed(trimStart(value)),
  trimEnd: (value) => computed(trimEnd(value)),
  includes: searching("includes", (value, part) =>
    condition(isTrue(call(">", call("POSITION", part, value), int(0)))),
  ),
  indexOf: searching("indexOf", (value, part) => computed(indexOf(value, part))),
  lastIndexOf: searching("lastIndexOf", (value, part) => {
    const fromEnd = indexOf(call("REVERSE", value), call("REVERSE", part));
    return computed(
      when(isNegative(fromEnd), int(-1), minus(minus(lengthOf(value), lengthOf(part)), fromEnd)),
    );
  }),
  startsWith: searching("startsWith", (value, part) => condition(isTrue(call("STARTSWITH", value, part)))),
  endsWith: searching("endsWith", (value, part) => condition(isTrue(call("ENDSWITH", value, part)))),
  slice(value, args, path) {
    const [start, end] = sliceBounds(args, lengthOf(value), path);
    return computed(between(value, start, end));
  },
  substring(value, args, path) {
    const [a = int(0), b] = args.map((argument) => {
      const place = placeArgument(argument, "substring", path);
      return place && greatest(place, int(0));
    });
    return computed(b ? between(value, least(a, b), greatest(a, b)) : between(value, a, undefined));
  },
  charAt(value, [given], path) {
    const place = placeArgument(given, "charAt", path) ?? int(0);
    return computed(when(isNegative(place), text(""), between(value, place, plus(place, int(1)))));
  },
  at: (value, [place], path) =>
    characterAt(value, fromEitherEnd(placeArgument(place, "at", path) ?? int(0), lengthOf(value))),
  concat: (value, args, path) => concatenate([computed(value), ...args], path),
  repeat(value, [given], path) {
    const count = placeArgument(given, "repeat", path) ?? int(0);
    if ((constantNumber(count) ?? 0) < 0)
      cannotLower("repeat a string fewer than 0 times", "JavaScript would throw here too.");
    return computed(call("REPEAT", value, greatest(count, int(0))));
  },
  padStart: padding("padStart"),
  padEnd: padding("padEnd"),
  replace: replacing("replace"),
  replaceAll: replacing("replaceAll"),
  split(value, args) {
    const separator = constantValue(only(args, "split") ?? UNDEFINED, "the separator");
    if (typeof separator !== "string" || separator === "")
      cannotLower("split at anything but a string that is not empty");
    // SQL finds no parts in an empty string, and JavaScript one.
    const parts = sql("SPLIT", TEXTS, value, text(separator));
    return computed(when(call("=", value, text("")), typedCall("ARRAY", TEXTS, text("")), parts));
  },
  match: (value, [pattern], path) =>
    regularMethod(
      regularExpression(pattern) ?? cannotLower("match anything but a regular expression"),
      "match",
      computed(value),
      path,
    ),
};

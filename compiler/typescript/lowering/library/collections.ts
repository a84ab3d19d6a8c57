// The methods of arrays and maps whose size is known only from the row.

import type { Expression } from "../../../../plan/expressions.js";
import { call } from "../../../../plan/functions/index.js";
import { typeName } from "../../../../plan/type-text.js";
import {
  BOOLEAN,
  type CollectionType,
  type DataType,
  INT,
  isNested,
  isTemporal,
  isText,
  type MapType,
  STRING,
} from "../../../../plan/types.js";
import { listOf, sql, when } from "../../../expressions/calls.js";
import { arrayOf, coerce, unify } from "../../../expressions/coercion.js";
import { isTrue } from "../../../expressions/conditions.js";
import type { Path } from "../path.js";
import { cannotLower } from "../refusals.js";
import { type Abstract, computed, condition, type ExpressionValue, known, UNDEFINED } from "../values.js";
import {
  constantNumber,
  fromEitherEnd,
  int,
  type MethodLowering,
  minus,
  orNull,
  placeArgument,
  plus,
  sliceBounds,
  text,
  textArgument,
} from "./operands.js";

export const sizeOf = (collection: Expression): Expression => sql("CARDINALITY", INT, collection);

export const elementOf = ({ type }: Expression): DataType => (type as CollectionType).element;

function item(collection: Expression, key: Expression, type: DataType): ExpressionValue {
  const expression = sql("ITEM", orNull(type), collection, key);
  return { kind: "expression", expression, absent: type.nullable ? "either" : "undefined", isPresent: false };
}

function itemAt(array: Expression, place: Expression): Abstract {
  return (constantNumber(place) ?? 0) < 0 ? UNDEFINED : item(array, plus(place, int(1)), elementOf(array));
}

/** `array[place]` */
export const arrayElement: MethodLowering = (array, [place], path) =>
  itemAt(array, placeArgument(place, "an index", path)!);

/** An array and a value, with one type for the value and the elements. */
export function withElement(array: Expression, value: Expression): [Expression, Expression] {
  const [, [widened]] = unify([array, arrayOf([value])], "this search");
  return [widened!, coerce(value, elementOf(widened!))];
}

function sought(
  array: Expression,
  args: readonly Abstract[],
  method: string,
  path: Path,
): [Expression, Expression] {
  const element = elementOf(array);
  if (args.length !== 1) cannotLower(`give ${method} a start`);
  if (isNested(element) || (isTemporal(element) && element.kind !== "TIME"))
    cannotLower(`look among ${typeName(element)} values, which JavaScript does by identity`);
  const value =
    method === "indexOf" ? path.present(args[0]!, "give indexOf") : path.scalar(args[0]!).expression;
  return withElement(array, value);
}

export const ARRAY_METHODS: Readonly<Record<string, MethodLowering>> = {
  at: (array, [place], path) =>
    itemAt(array, fromEitherEnd(placeArgument(place, "at", path) ?? int(0), sizeOf(array))),
  includes: (array, args, path) =>
    condition(isTrue(sql("ARRAY_CONTAINS", BOOLEAN, ...sought(array, args, "includes", path)))),
  indexOf: (array, args, path) =>
    computed(minus(sql("ARRAY_POSITION", INT, ...sought(array, args, "indexOf", path)), int(1))),
  join(array, [separator = known(",")], path) {
    if (!isText(elementOf(array)))
      cannotLower(`join ${typeName(elementOf(array))} values`, "Cast them to strings first.");
    return computed(sql("ARRAY_JOIN", STRING, array, textArgument(separator, "join", path), text("")));
  },
  slice(array, args, path) {
    const [start, end] = sliceBounds(args, sizeOf(array), path);
    const from = (...places: Expression[]): Expression => sql("ARRAY_SLICE", array.type, array, ...places);
    if (!end) return computed(from(plus(start, int(1))));
    // SQL takes an end of 0 for 1.
    return computed(when(call("=", end, int(0)), from(int(2), int(1)), from(plus(start, int(1)), end)));
  },
  concat(array, args, path) {
    const parts = args.map((argument) => path.present(argument, "give concat"));
    const arrays = parts.map((part) => (part.type.kind === "ARRAY" ? part : arrayOf([part])));
    const [type, operands] = unify([array, ...arrays], "concat");
    return computed(operands.length === 1 ? array : sql("ARRAY_CONCAT", type, ...operands));
  },
  toReversed: (array) => computed(sql("ARRAY_REVERSE", array.type, array)),
};

/** A map and a key, with one type for the keys. */
function keyed(map: Expression, given: Abstract | undefined, path: Path): [Expression, Expression] {
  const type = map.type as MapType;
  const key = path.present(given ?? UNDEFINED, "look up");
  const [common] = unify([{ kind: "INPUT_REF", index: 0, type: type.key }, key], "this look-up");
  return [coerce(map, { ...type, key: common }), coerce(key, common)];
}

export const MAP_METHODS: Readonly<Record<string, MethodLowering>> = {
  get: (map, [key], path) => item(...keyed(map, key, path), (map.type as MapType).value),
  has(given, [sought], path) {
    const [map, key] = keyed(given, sought, path);
    return condition(
      isTrue(sql("ARRAY_CONTAINS", BOOLEAN, sql("MAP_KEYS", listOf((map.type as MapType).key), map), key)),
    );
  },
};

// Arrays, maps and rows.

import { damaged } from "../../../plan/codec.js";
import type { Call } from "../../../plan/expressions.js";
import { childTypes, type DataType, isText } from "../../../plan/types.js";
import {
  extremeOf,
  lookUp,
  mapOf,
  onlyElement,
  sift,
  sliceArray,
  sortArray,
  withoutRepeats,
  zipMap,
} from "../../functions/collections.js";
import { sameValue, type Value } from "../../values/value.js";
import { codesOf, type Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import { joinJs, js } from "../js.js";
import { passingRow } from "../rows.js";
import { convert } from "./casts.js";
import { type Generator, inline, operandsIn, strictCall } from "./generator.js";

type ValueMap = Map<Value, Value>;

/** Text is taken as it is: Flink does not pad it to the common type. */
function asMember(operand: Operand, type: DataType | undefined, context: ExpressionContext): Operand {
  if (!type) return damaged("a collection does not fit its type.");
  return isText(type) && isText(operand.type) ? operand : convert(operand, type, context);
}

/** The operands of a constructor, each with the type that its place in the result has. */
function members(call: Call, context: ExpressionContext): Operand[] {
  const types = childTypes(call.type);
  return operandsIn(call, context).map((operand, index) =>
    asMember(operand, types[index % types.length], context),
  );
}

const list: Generator = (call, context) => context.strict(call.type, [], passingRow(members(call, context)));

const map: Generator = (call, context) => {
  const parts = members(call, context);
  const entries = parts.flatMap((key, index) =>
    index % 2 === 0 ? [passingRow([key, parts[index + 1]!])] : [],
  );
  return context.strict(call.type, [], context.code.call(mapOf, js`[${joinJs(entries, ", ")}]`));
};

const item: Generator = (call, context) => {
  const [collection, key] = operandsIn(call, context) as [Operand, Operand];
  const { type } = collection;
  if (type.kind === "ROW") {
    const index = isText(key.type)
      ? type.fields.findIndex(({ name }) => name === key.constant)
      : Number(key.constant) - 1;
    return context.strict(call.type, [collection], `${collection.code}[${index}] ?? null`, true);
  }
  const found =
    type.kind === "ARRAY"
      ? `${collection.code}[Number(${key.code}) - 1] ?? null`
      : context.code.call(lookUp, collection.code, asMember(key, childTypes(type)[0], context).code);
  return context.strict(call.type, [collection, key], found, true);
};

/** A function of an array and of one element, which may be null. */
function withElement(implementation: (elements: Value[], element: Value) => Value): Generator {
  return (call, context) => {
    const [array, element] = operandsIn(call, context) as [Operand, Operand];
    if (array.type.kind !== "ARRAY") return context.literal(null, call.type);
    const member = asMember(element, array.type.element, context);
    return context.strict(
      call.type,
      [array],
      context.code.call(implementation, array.code, member.code),
      true,
    );
  };
}

/** A strict function of collections that all take the type of the result. */
function combining(implementation: (...collections: never[]) => Value): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context).map((operand) => convert(operand, call.type, context));
    return context.strict(call.type, operands, context.code.call(implementation, ...codesOf(operands)));
  };
}

function joinElements(elements: (string | null)[], separator: string, forNull?: string): string {
  return elements.flatMap((element) => element ?? forNull ?? []).join(separator);
}

const cardinality: Generator = (call, context) =>
  inline((collection) => `${collection}.${call.operands[0]!.type.kind === "ARRAY" ? "length" : "size"}`)(
    call,
    context,
  );

/** A correlate runs these itself. */
const tableFunction: Generator = ({ name }) => damaged(`it calls ${name} outside a correlate.`);

export const collectionGenerators = {
  ARRAY: list,
  ROW: list,
  MAP: map,
  ITEM: item,
  CARDINALITY: cardinality,
  ELEMENT: strictCall(onlyElement, true),
  ARRAY_APPEND: withElement((elements, element) => [...elements, element]),
  ARRAY_PREPEND: withElement((elements, element) => [element, ...elements]),
  ARRAY_REMOVE: withElement((elements, element) => elements.filter((other) => !sameValue(other, element))),
  ARRAY_CONTAINS: withElement((elements, element) => elements.some((other) => sameValue(other, element))),
  ARRAY_POSITION: withElement((elements, element) =>
    element === null ? null : elements.findIndex((other) => sameValue(other, element)) + 1,
  ),
  ARRAY_DISTINCT: strictCall(withoutRepeats),
  ARRAY_REVERSE: inline((elements) => `${elements}.toReversed()`),
  ARRAY_SLICE: strictCall(sliceArray),
  ARRAY_SORT: strictCall(sortArray),
  ARRAY_JOIN: strictCall(joinElements),
  ARRAY_MIN: strictCall((elements: Value[]) => extremeOf(elements, -1), true),
  ARRAY_MAX: strictCall((elements: Value[]) => extremeOf(elements, 1), true),
  ARRAY_CONCAT: combining((...arrays: Value[][]) => ([] as Value[]).concat(...arrays)),
  ARRAY_UNION: combining((first: Value[], second: Value[]) => withoutRepeats([...first, ...second])),
  ARRAY_INTERSECT: combining((first: Value[], second: Value[]) => sift(first, second, true)),
  ARRAY_EXCEPT: combining((first: Value[], second: Value[]) => sift(first, second, false)),
  MAP_KEYS: inline((entries) => `[...${entries}.keys()]`),
  MAP_VALUES: inline((entries) => `[...${entries}.values()]`),
  MAP_ENTRIES: inline((entries) => `[...${entries}]`),
  MAP_FROM_ARRAYS: strictCall(zipMap),
  MAP_UNION: combining((...maps: ValueMap[]) => mapOf(maps.flatMap((entries) => [...entries]))),
  UNNEST_ROWS: tableFunction,
  UNNEST_ROWS_WITH_ORDINALITY: tableFunction,
  REPLICATE_ROWS: tableFunction,
} as const;

import { quote, refuse } from "../diagnostics.js";
import { BOOLEAN, childTypes, type DataType, INT, rowOf, STRING, withNullability } from "../types.js";
import {
  arrayOf,
  commonOf,
  firstType,
  giving,
  mapOf,
  orNull,
  type ResultRule,
  type ScalarDeclaration,
} from "./declaration.js";

function construction(result: ResultRule): ScalarDeclaration {
  return { signatures: ["any..."], syntax: "SPECIAL", nulls: "never", result };
}

const elementOf = ([array]: readonly DataType[]): DataType => childTypes(array!)[0] ?? array!;
const withElement = ([array, added]: readonly DataType[]): DataType =>
  arrayOf(commonOf([elementOf([array!]), added!]));
const everyOther = (operands: readonly DataType[], start: number): DataType =>
  commonOf(operands.filter((_, index) => index % 2 === start));

/** A multiset is a map from each value to its count. */
function entryTypes(map: DataType): readonly [DataType, DataType] {
  const [key = map, value = INT] = childTypes(map);
  return [key, value];
}

function entriesOf([map]: readonly DataType[]): DataType {
  const [key, value] = entryTypes(map!);
  return arrayOf(
    withNullability(
      rowOf([
        { name: "key", type: key },
        { name: "value", type: value },
      ]),
      true,
    ),
  );
}

const itemOf: ResultRule = ([whole], [, key]) => {
  if (whole!.kind === "ARRAY") return whole!.element;
  if (whole!.kind !== "ROW") return entryTypes(whole!)[1];
  const field = whole!.fields.find(({ name }) => name === key) ?? whole!.fields[Number(key) - 1];
  return field?.type ?? refuse("unknown-column", `the row has no field ${quote(String(key))}.`);
};

export const collectionFunctions = {
  ARRAY: construction((operands) => arrayOf(commonOf(operands))),
  MAP: construction((operands) => mapOf(everyOther(operands, 0), everyOther(operands, 1))),
  ROW: construction((operands) => rowOf(operands.map((type, index) => ({ name: `EXPR$${index}`, type })))),
  ITEM: { ...orNull(itemOf, "array, integer", "map|row, any"), syntax: "SPECIAL" },
  CARDINALITY: giving(INT, "array|map"),
  ELEMENT: orNull(elementOf, "array"),
  ARRAY_APPEND: giving(withElement, "array, any"),
  ARRAY_PREPEND: giving(withElement, "array, any"),
  ARRAY_REMOVE: giving(firstType, "array, any"),
  ARRAY_CONTAINS: giving(BOOLEAN, "array, any"),
  ARRAY_POSITION: giving(INT, "array, any"),
  ARRAY_DISTINCT: giving(firstType, "array"),
  ARRAY_REVERSE: giving(firstType, "array"),
  ARRAY_SLICE: giving(firstType, "array, integer, integer?"),
  ARRAY_SORT: giving(firstType, "array, boolean?, boolean?"),
  ARRAY_JOIN: giving(STRING, "array, text, text?"),
  ARRAY_MIN: orNull(elementOf, "array"),
  ARRAY_MAX: orNull(elementOf, "array"),
  ARRAY_CONCAT: giving(commonOf, "array, array..."),
  ARRAY_UNION: giving(commonOf, "array, array"),
  ARRAY_INTERSECT: giving(commonOf, "array, array"),
  ARRAY_EXCEPT: giving(commonOf, "array, array"),
  MAP_KEYS: giving(([map]) => arrayOf(entryTypes(map!)[0]), "map"),
  MAP_VALUES: giving(([map]) => arrayOf(entryTypes(map!)[1]), "map"),
  MAP_ENTRIES: giving(entriesOf, "map"),
  MAP_FROM_ARRAYS: giving(
    ([keys, values]) => mapOf(elementOf([keys!]), elementOf([values!])),
    "array, array",
  ),
  MAP_UNION: giving(commonOf, "map, map..."),

  // The table functions of a correlate, which states their columns.
  UNNEST_ROWS: giving("stated", "array|map"),
  UNNEST_ROWS_WITH_ORDINALITY: giving("stated", "array|map"),
  REPLICATE_ROWS: giving("stated", "integer, any..."),
} as const satisfies Record<string, ScalarDeclaration>;

import { type FunctionDeclaration, taking } from "./declaration.js";

const construction: FunctionDeclaration = { signatures: ["any..."], syntax: "SPECIAL" };

export const collectionFunctions = {
  ARRAY: construction,
  MAP: construction,
  ROW: construction,
  ITEM: { signatures: ["array, integer", "map|row, any"], syntax: "SPECIAL" },
  CARDINALITY: taking("array|map"),
  ELEMENT: taking("array"),
  ARRAY_APPEND: taking("array, any"),
  ARRAY_PREPEND: taking("array, any"),
  ARRAY_REMOVE: taking("array, any"),
  ARRAY_CONTAINS: taking("array, any"),
  ARRAY_POSITION: taking("array, any"),
  ARRAY_DISTINCT: taking("array"),
  ARRAY_REVERSE: taking("array"),
  ARRAY_SLICE: taking("array, integer, integer?"),
  ARRAY_SORT: taking("array, boolean?, boolean?"),
  ARRAY_JOIN: taking("array, text, text?"),
  ARRAY_MIN: taking("array"),
  ARRAY_MAX: taking("array"),
  ARRAY_CONCAT: taking("array, array..."),
  ARRAY_UNION: taking("array, array"),
  ARRAY_INTERSECT: taking("array, array"),
  ARRAY_EXCEPT: taking("array, array"),
  MAP_KEYS: taking("map"),
  MAP_VALUES: taking("map"),
  MAP_ENTRIES: taking("map"),
  MAP_FROM_ARRAYS: taking("array, array"),
  MAP_UNION: taking("map, map..."),

  // The table functions of a correlate.
  UNNEST_ROWS: taking("array|map"),
  UNNEST_ROWS_WITH_ORDINALITY: taking("array|map"),
  REPLICATE_ROWS: taking("integer, any..."),
} as const satisfies Record<string, FunctionDeclaration>;

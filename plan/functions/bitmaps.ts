// The functions of Flink 2.3's BITMAP, a set of 32-bit integers.

import { BIGINT, BITMAP, BYTES, INT, STRING, withNullability } from "../types.js";
import { arrayOf, type FunctionDeclaration, giving, type ScalarDeclaration } from "./declaration.js";

const combining = giving(BITMAP, "bitmap, bitmap");

export const bitmapFunctions = {
  BITMAP_BUILD: giving(BITMAP, "ints"),
  BITMAP_AND: combining,
  BITMAP_OR: combining,
  BITMAP_XOR: combining,
  BITMAP_ANDNOT: combining,
  BITMAP_CARDINALITY: giving(BIGINT, "bitmap"),
  BITMAP_TO_ARRAY: giving(arrayOf(withNullability(INT, true)), "bitmap"),
  BITMAP_TO_STRING: giving(STRING, "bitmap"),
  BITMAP_TO_BYTES: giving(BYTES, "bitmap"),
  BITMAP_FROM_BYTES: giving(BITMAP, "binary"),
} as const satisfies Record<string, ScalarDeclaration>;

export const bitmapAggregates = {
  BITMAP_BUILD_AGG: giving(BITMAP, "int"),
  BITMAP_AND_AGG: giving(BITMAP, "bitmap"),
  BITMAP_OR_AGG: giving(BITMAP, "bitmap"),
  BITMAP_XOR_AGG: giving(BITMAP, "bitmap"),
  BITMAP_BUILD_CARDINALITY_AGG: giving(BIGINT, "int"),
  BITMAP_AND_CARDINALITY_AGG: giving(BIGINT, "bitmap"),
  BITMAP_OR_CARDINALITY_AGG: giving(BIGINT, "bitmap"),
  BITMAP_XOR_CARDINALITY_AGG: giving(BIGINT, "bitmap"),
} as const satisfies Record<string, FunctionDeclaration>;

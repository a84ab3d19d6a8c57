// Lowers sdk/functions/values.ts.

import { checkRange } from "../../../../plan/arguments.js";
import { refuse } from "../../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../../plan/expressions.js";
import { call, castTo, typedCall } from "../../../../plan/functions/index.js";
import type { ScalarFunctionName } from "../../../../plan/functions/scalar.js";
import { isCastable, roundedType } from "../../../../plan/type-rules.js";
import { typeName } from "../../../../plan/type-text.js";
import {
  type DataType,
  DOUBLE,
  INT,
  isProcessingTime,
  type MapType,
  withNullability,
} from "../../../../plan/types.js";
import type * as imported from "../../../../sdk/functions/values.js";
import { expectData } from "../../../../sdk/steps.js";
import { entryType, listOf, sql } from "../../../expressions/calls.js";
import { coerce, isConstructor, plain, unify } from "../../../expressions/coercion.js";
import { limited } from "../../../expressions/conditions.js";
import { constantValue } from "../constants.js";
import { computed, type ExpressionValue, known, UNDEFINED } from "../values.js";
import { elementOf, withElement } from "./collections.js";
import { direct, strict, withPlaces } from "./imports.js";
import { int, type Lowering, orNull } from "./operands.js";

function casting(name: "cast" | "tryCast"): Lowering {
  return ([value = UNDEFINED, target = UNDEFINED], path): ExpressionValue => {
    const to = expectData(
      target.kind === "known" ? target.value : undefined,
      "type",
      `the second argument of ${name}`,
    );
    const operand = path.scalar(value);
    const from = operand.expression;
    if (from.type.kind === "NULL") return { ...operand, expression: literal(null, to), absent: "null" };
    if (!isCastable(from.type, to))
      refuse("unsupported", `${typeName(from.type)} cannot be cast to ${typeName(to)}.`);
    if (name === "tryCast")
      return {
        kind: "expression",
        expression: limited(typedCall("TRY_CAST", orNull(to), plain(from))),
        absent: "null",
        isPresent: false,
      };
    const isBuiltHere = isConstructor(from) && from.type.kind === to.kind;
    const result = isBuiltHere
      ? coerce(from, to)
      : castTo(to, isProcessingTime(from.type) ? plain(from) : from);
    // A decimal that does not fit becomes null.
    const type = withNullability(result.type, result.type.nullable || to.kind === "DECIMAL");
    return { ...operand, expression: limited({ ...result, type } as Expression), absent: "null" };
  };
}

function rounding(name: "ROUND" | "TRUNCATE"): Lowering {
  return strict(
    ([value], [, given = known(0)]) => {
      const digits = checkRange(
        "the number of digits",
        constantValue(given, "the number of digits") as number,
        -38,
        38,
      );
      return sql(name, roundedType(value!.type, digits), value!, int(digits));
    },
    { arity: 1 },
  );
}

function expectKind(operand: Expression | undefined, kind: "ARRAY" | "MAP"): Expression {
  if (operand?.type.kind === kind) return operand;
  return refuse(
    "bad-argument",
    `this function takes ${kind === "MAP" ? "a map" : "an array"}, not ${operand ? typeName(operand.type) : "nothing"}.`,
  );
}

function ofArray(
  name: ScalarFunctionName,
  result: (array: Expression) => DataType,
  mayMiss = false,
): Lowering {
  return strict(([array, ...rest]) => sql(name, result(expectKind(array, "ARRAY")), array!, ...rest), {
    mayMiss,
  });
}

function ofTwo(name: ScalarFunctionName): Lowering {
  return strict(
    (operands) => {
      const [type, alike] = unify(operands, "this call");
      return sql(name, type, ...alike);
    },
    { arity: 2 },
  );
}

function ofMap(name: ScalarFunctionName, element: (map: MapType) => DataType): Lowering {
  return strict(([map]) => sql(name, listOf(element(expectKind(map, "MAP").type as MapType)), map!));
}

export const valueImports: Readonly<Record<keyof typeof imported, Lowering>> = {
  cast: casting("cast"),
  tryCast: casting("tryCast"),
  notDistinct(args, path) {
    const sides = [0, 1].map((index) => plain(path.scalar(args[index] ?? UNDEFINED).expression));
    return computed(limited(call("IS NOT DISTINCT FROM", ...unify(sides, "notDistinct")[1])));
  },
  round: rounding("ROUND"),
  truncate: rounding("TRUNCATE"),
  random: withPlaces("RAND", DOUBLE),
  randomInt: withPlaces("RAND_INTEGER", INT),
  hashCode: direct("HASH_CODE", INT),
  arrayDistinct: ofArray("ARRAY_DISTINCT", ({ type }) => type),
  arraySort: ofArray("ARRAY_SORT", ({ type }) => type),
  arrayMin: ofArray("ARRAY_MIN", (array) => orNull(elementOf(array)), true),
  arrayMax: ofArray("ARRAY_MAX", (array) => orNull(elementOf(array)), true),
  arrayRemove(args, path) {
    const element = path.scalar(args[1] ?? UNDEFINED).expression;
    const lower = strict(
      ([given]) => {
        const [array, value] = withElement(expectKind(given, "ARRAY"), element);
        return typedCall("ARRAY_REMOVE", array.type, array, value);
      },
      { arity: 1 },
    );
    return lower(args, path);
  },
  arrayUnion: ofTwo("ARRAY_UNION"),
  arrayIntersect: ofTwo("ARRAY_INTERSECT"),
  arrayExcept: ofTwo("ARRAY_EXCEPT"),
  mapKeys: ofMap("MAP_KEYS", ({ key }) => key),
  mapValues: ofMap("MAP_VALUES", ({ value }) => value),
  mapEntries: ofMap("MAP_ENTRIES", entryType),
  mapFromArrays: strict(
    (arrays) => {
      const [key, value] = arrays.map((array) => elementOf(expectKind(array, "ARRAY")));
      return sql("MAP_FROM_ARRAYS", { kind: "MAP", key: key!, value: value!, nullable: false }, ...arrays);
    },
    { arity: 2 },
  ),
  mapUnion: ofTwo("MAP_UNION"),
};

// JavaScript constants as SQL literals.

import { isDate } from "node:util/types";
import { type Expression, type Literal, literal } from "../../../plan/expressions.js";
import { hasPlaceholder } from "../../../plan/options/placeholders.js";
import { BIGINT, BOOLEAN, decimal, INT, STRING } from "../../../plan/types.js";
import { doubleLiteral, NULL, TIMESTAMP } from "../../expressions/literals.js";
import { cannotLower } from "./refusals.js";
import { type Abstract, describe } from "./values.js";

const MAX_DECIMAL_DIGITS = 15;

/** Undefined for a value that SQL has no literal for. */
export function constantOf(value: unknown): Expression | undefined {
  if (value === null || value === undefined) return NULL;
  if (isDate(value)) return timestampLiteral(value);
  switch (typeof value) {
    case "boolean":
      return literal(value, BOOLEAN);
    case "string":
      if (hasPlaceholder(value))
        cannotLower(
          "use env or secret",
          "They fill only a connector's options. Use param, or jobParameter in a udf.",
        );
      return /\p{Surrogate}/u.test(value)
        ? cannotLower("use text with half of a surrogate pair")
        : literal(value, STRING);
    case "bigint":
      return wholeLiteral(value);
    case "number":
      return numberLiteral(value);
    default:
      return undefined;
  }
}

function wholeLiteral(value: bigint): Literal {
  if (BigInt.asIntN(64, value) !== value)
    cannotLower(`use ${value}n, which is too large for a BIGINT`, "Cast it from text to a DECIMAL.");
  return literal(String(value), BigInt.asIntN(32, value) === value ? INT : BIGINT);
}

function numberLiteral(value: number): Expression {
  if (Number.isSafeInteger(value)) return wholeLiteral(BigInt(value));
  if (!Number.isFinite(value) || Number.isInteger(value)) return doubleLiteral(value);
  const [mantissa, exponent] = value.toExponential().split("e") as [string, string];
  const significant = mantissa.replace(/\D/g, "").length;
  const scale = significant - 1 - Number(exponent);
  const precision = Math.max(significant, scale);
  return precision > MAX_DECIMAL_DIGITS
    ? doubleLiteral(value)
    : literal(value.toFixed(scale), decimal(precision, scale));
}

function timestampLiteral(date: Date): Literal {
  const text = date.toJSON() as string | null;
  if (text === null || !/^(?!0000)\d{4}-/.test(text))
    cannotLower("use a Date that is invalid, or outside the years 1 to 9999");
  // Flink refuses a fraction that ends in zero.
  const written = text.replace("T", " ").replace(/\.?0*Z$/, "");
  return literal(written, TIMESTAMP);
}

/** The JavaScript value of an argument that must not depend on the row. */
export function constantValue(value: Abstract, what: string): unknown {
  if (value.kind === "known") return value.value;
  if (value.kind === "record")
    return Object.fromEntries([...value.fields].map(([name, field]) => [name, constantValue(field, what)]));
  return cannotLower(`take ${what} from ${describe(value)}`, "It must be the same for every row.");
}

// How Flink SQL brings values to one type. The SDK's rules, which never lose a digit, are in expressions/coercion.ts.

import { quote, refuse } from "../../../plan/diagnostics.js";
import { type Expression, type Literal, literal } from "../../../plan/expressions.js";
import { castTo, typedCall } from "../../../plan/functions/index.js";
import { isCastable, isWidening, wholeDigits } from "../../../plan/type-rules.js";
import { typeName } from "../../../plan/type-text.js";
import {
  asDecimal,
  childTypes,
  type DataType,
  DOUBLE,
  decimal,
  INTEGER_DIGITS,
  isBinary,
  isExactNumber,
  isFloat,
  isInteger,
  isInterval,
  isNested,
  isNumber,
  isTemporal,
  isText,
  isTimeAttribute,
  isTimestamp,
  MAX_PRECISION,
  STRING,
  typesOf,
  withNullability,
  withoutAttribute,
} from "../../../plan/types.js";
import { doubleLiteral, fitsConstant, NULL } from "../../expressions/literals.js";
import { numberLiteral, timeLiteral } from "../syntax/literals.js";

function commonNumber(left: DataType, right: DataType): DataType {
  if (isInteger(left) && isInteger(right))
    return INTEGER_DIGITS[left.kind] >= INTEGER_DIGITS[right.kind] ? left : right;
  if (isFloat(left) || isFloat(right))
    return [left, right].some(({ kind }) => kind === "DOUBLE" || kind === "DECIMAL")
      ? DOUBLE
      : { kind: "FLOAT", nullable: false };
  const whole = Math.max(wholeDigits(left), wholeDigits(right));
  const scale = Math.min(Math.max(asDecimal(left).scale, asDecimal(right).scale), MAX_PRECISION - whole);
  return decimal(whole + scale, scale);
}

function commonParts(left: DataType, right: DataType): DataType | undefined {
  const [mine, theirs] = [childTypes(left), childTypes(right)];
  const parts = mine.flatMap(
    (part, index) => (theirs[index] && leastRestrictive([part, theirs[index]])) ?? [],
  );
  if (parts.length !== mine.length || parts.length !== theirs.length) return undefined;
  if (left.kind === "ROW")
    return { ...left, fields: left.fields.map(({ name }, index) => ({ name, type: parts[index]! })) };
  return left.kind === "MAP"
    ? { ...left, key: parts[0]!, value: parts[1]! }
    : ({ ...left, element: parts[0]! } as DataType);
}

function commonPair(left: DataType, right: DataType): DataType | undefined {
  if (left.kind === "NULL" || right.kind === "NULL") return left.kind === "NULL" ? right : left;
  if (isNumber(left) && isNumber(right)) return commonNumber(left, right);
  if ("length" in left && "length" in right && isText(left) === isText(right)) {
    const kind = typeName(left) === typeName(right) ? left.kind : isText(left) ? "VARCHAR" : "VARBINARY";
    return { kind, length: Math.max(left.length, right.length), nullable: false };
  }
  if (isTimestamp(left) && isTimestamp(right))
    return {
      ...(right.kind === "TIMESTAMP_LTZ" ? right : left),
      precision: Math.max(left.precision, right.precision),
    };
  if ((left.kind === "DATE" && isTimestamp(right)) || (right.kind === "DATE" && isTimestamp(left)))
    return isTimestamp(left) ? left : right;
  if (left.kind !== right.kind) return undefined;
  return isNested(left) ? commonParts(left, right) : left;
}

/** The type of a CASE or a UNION of these, if there is one. */
function leastRestrictive(types: readonly DataType[]): DataType | undefined {
  const common = types
    .map(withoutAttribute)
    .reduce<DataType | undefined>((type, next) => type && commonPair(type, next), NULL.type);
  return (
    common &&
    withNullability(
      common,
      types.some(({ nullable }) => nullable),
    )
  );
}

export function commonTypeOf(types: readonly DataType[], what: string): DataType {
  const names = new Set(
    types.map((type) => (isText(type) ? "STRING" : typeName(type))).filter((name) => name !== "NULL"),
  );
  return (
    leastRestrictive(types) ??
    refuse("type-mismatch", `${what} mixes ${[...names].join(" and ")}.`, { hint: "Convert one with CAST." })
  );
}

function castLiteral(value: Literal, to: DataType): Expression | undefined {
  if (value.value === null) return literal(null, to);
  if (isExactNumber(value.type) && to.kind === "DOUBLE") return doubleLiteral(Number(value.value));
  const isFiner = isTimestamp(value.type) && value.type.kind === to.kind && isWidening(value.type, to);
  return isFiner || (to.kind !== "FLOAT" && fitsConstant(value, to)) ? literal(value.value, to) : undefined;
}

/** A decimal that does not fit becomes null, which the type must allow for. */
export function converted(value: Expression, target: DataType): Expression {
  const to = withoutAttribute(target);
  if (typeName(value.type) === typeName(to)) return value;
  const folded = value.kind === "LITERAL" ? castLiteral(value, to) : undefined;
  if (folded) return folded;
  const mayNotFit = to.kind === "DECIMAL" && !isWidening(value.type, to);
  return typedCall("CAST", withNullability(to, value.type.nullable || mayNotFit), value);
}

export function alikeValues(values: readonly Expression[], what: string): [DataType, Expression[]] {
  const type = commonTypeOf(typesOf(values), what);
  const results = values.map((value) => converted(value, type));
  return [
    withNullability(
      type,
      results.some((value) => value.type.nullable),
    ),
    results,
  ];
}

export function explicitCast(value: Expression, to: DataType, isLenient: boolean): Expression {
  if (!isCastable(value.type, to)) {
    const isEpoch = [value.type, to].some(isTimestamp) && [value.type, to].some(isNumber);
    refuse("type-mismatch", `${typeName(value.type)} cannot be cast to ${typeName(to)}.`, {
      hint: isEpoch ? "Use TO_TIMESTAMP_LTZ or UNIX_TIMESTAMP." : undefined,
    });
  }
  if (isLenient && value.type.kind !== "NULL") return typedCall("TRY_CAST", withNullability(to, true), value);
  // This is how a query makes an ordinary timestamp of a time attribute.
  return isTimeAttribute(value.type) ? castTo(to, value) : converted(value, to);
}

/** Text is read as the number, time or boolean that it is compared with. */
function readAs(text: Expression, type: DataType): Expression {
  if (text.kind !== "LITERAL" || text.value === null) {
    if (isNumber(type))
      refuse("type-mismatch", `this compares text with ${typeName(type)}.`, {
        hint: "Convert one side with CAST.",
      });
    return converted(text, type);
  }
  const written = String(text.value).trim();
  if (isNumber(type))
    return /^-?\d+(\.\d+)?$/.test(written)
      ? numberLiteral(written)
      : refuse("type-mismatch", `${quote(written)} is compared with ${typeName(type)}, and is no number.`);
  if (type.kind === "DATE" && /^\d{4}-\d\d?-\d\d?$/.test(written)) return timeLiteral("DATE", written);
  return converted(text, type);
}

/** Exact numbers are compared as they are, since a common type could lose digits. */
export function comparable(first: Expression, second: Expression): [Expression, Expression] {
  const isRead = (text: Expression, { type }: Expression): boolean =>
    isText(text.type) && (isNumber(type) || isTemporal(type) || type.kind === "BOOLEAN");
  const sides = [
    isRead(first, second) ? readAs(first, second.type) : first,
    isRead(second, first) ? readAs(second, first.type) : second,
  ] as const;
  const common = commonTypeOf(typesOf(sides), "this comparison");
  if (/MAP|MULTISET/.test(common.kind) && typeName(first.type) !== typeName(second.type))
    refuse("type-mismatch", "maps of different types cannot be compared.");
  return sides.map((side, index) => {
    const other = sides[1 - index]!.type;
    if (side.kind === "LITERAL" && side.value !== null && isText(side.type))
      return literal(side.value, STRING);
    if (side.kind === "LITERAL" && isExactNumber(other) && fitsConstant(side, other))
      return literal(side.value, other);
    return side.type.kind !== "NULL" &&
      (isText(common) || isBinary(common) || isInterval(common) || isExactNumber(common))
      ? side
      : converted(side, common);
  }) as [Expression, Expression];
}

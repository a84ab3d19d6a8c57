// Expressions as SQL again, for the template of a `sql` step.

import type { MetricCall } from "../../compiler/expressions/metrics.js";
import { spelledName } from "../../compiler/sql/syntax/cursor.js";
import { numberLiteral } from "../../compiler/sql/syntax/literals.js";
import { quote, refuse } from "../../plan/diagnostics.js";
import type { Call, Expression, Literal, Ranges } from "../../plan/expressions.js";
import { isCall } from "../../plan/expressions.js";
import { syntaxOf } from "../../plan/functions/index.js";
import type { SortField } from "../../plan/nodes/specs.js";
import { typeName } from "../../plan/type-text.js";
import {
  childTypes,
  type DataType,
  isBinary,
  isExactNumber,
  isInterval,
  isText,
  isTimeAttribute,
  isTimestamp,
} from "../../plan/types.js";
import { elapsedParts } from "./times.js";

export interface SqlScope {
  column(index: number): string;
  /** The name under which a user function is imported. */
  imported(name: string): string;
}

/** `sql` reads its template raw, but for these two escapes. */
export function sqlName(name: string): string {
  if (/[\\\p{Cc}]/u.test(name))
    refuse("unsupported", `the name ${quote(name)} cannot be written in a template.`);
  return spelledName(name).replace(/`|\$\{/g, "\\$&");
}

export function sqlType(type: DataType): string {
  if (type.kind === "ROW")
    return `ROW<${type.fields.map((field) => `${sqlName(field.name)} ${sqlType(field.type)}`).join(", ")}>`;
  if (type.kind === "ARRAY" || type.kind === "MULTISET" || type.kind === "MAP")
    return `${type.kind}<${childTypes(type).map(sqlType).join(", ")}>`;
  // An empty literal has a length that cannot be written.
  return "length" in type && type.length === 0 ? (isText(type) ? "STRING" : "BYTES") : typeName(type);
}

export function sqlInterval(length: number, isMonths = false): string {
  const units = isMonths
    ? { YEAR: 12, MONTH: 1 }
    : { DAY: 86_400_000, HOUR: 3_600_000, MINUTE: 60_000, SECOND: 1000 };
  const [unit, size] = Object.entries(units).find(([, own]) => length % own === 0) ?? ["SECOND", 1000];
  const digits = String(Math.trunc(Math.abs(length / size))).length;
  return `INTERVAL '${length / size}' ${unit}${digits > 2 ? `(${digits}${unit === "SECOND" ? ", 3" : ""})` : ""}`;
}

function sqlLiteral({ value, type }: Pick<Literal, "value" | "type">): string {
  if (value === null) return type.kind === "NULL" ? "NULL" : `CAST(NULL AS ${sqlType(type)})`;
  if (typeof value === "boolean") return String(value).toUpperCase();
  if (type.kind === "SYMBOL") return value.replaceAll("_", " ");
  if (isText(type))
    return /[\\`$\p{Cc}]/u.test(value) ? `\${${JSON.stringify(value)}}` : `'${value.replaceAll("'", "''")}'`;
  if (isInterval(type)) return sqlInterval(Number(value), type.kind === "INTERVAL_YEAR_MONTH");
  if (isBinary(type)) return `x'${Buffer.from(value, "base64").toString("hex")}'`;
  const isBare = isExactNumber(type) && typeName(numberLiteral(value).type) === typeName(type);
  if (isBare) return value.startsWith("-") ? `(${value})` : value;
  return type.kind === "DATE" || type.kind === "TIME"
    ? `${type.kind} '${value}'`
    : `CAST('${value}' AS ${sqlType(type)})`;
}

type Form = (parts: string[], call: Call, scope: SqlScope) => string | undefined;

const wildcards: Form = ([text, pattern, escapeMark], { name }) =>
  `(${text} ${name} ${pattern}${escapeMark ? ` ESCAPE ${escapeMark}` : ""})`;
const conversion: Form = ([value], { name, type, operands: [operand] }) =>
  name === "CAST" && isTimeAttribute(operand!.type) && typeName(operand!.type) === typeName(type)
    ? value
    : `${name}(${value} AS ${sqlType(type)})`;
const toUnit: Form = ([time, unit], { name }) => unit && `${name}(${time} TO ${unit})`;
const returning = ({ type }: Call): string => (isText(type) ? "" : ` RETURNING ${sqlType(type)}`);

const elapsed: Form = (_, own, scope) => {
  const [from, to, unit] = elapsedParts(own) ?? [];
  return (
    from &&
    `CAST(TIMESTAMPDIFF(${unit!.toUpperCase()}, ${sqlOf(from, scope)}, ${sqlOf(to!, scope)}) AS BIGINT)`
  );
};

const FORMS: Readonly<Record<string, Form>> = {
  CAST: conversion,
  TRY_CAST: conversion,
  LIKE: wildcards,
  "SIMILAR TO": wildcards,
  FLOOR: toUnit,
  CEIL: toUnit,
  "/INT": elapsed,
  REINTERPRET: elapsed,
  // Only TIMESTAMPADD gives a date a time of day.
  "+": ([time, span], { operands, type }) =>
    operands[0]!.type.kind === "DATE" && isTimestamp(type)
      ? `(CAST(${time} AS ${sqlType(type)}) + ${span})`
      : undefined,
  CASE: (parts) =>
    `CASE ${parts.map((part, index) => `${index === parts.length - 1 ? "ELSE" : index % 2 ? "THEN" : "WHEN"} ${part}`).join(" ")} END`,
  SEARCH: ([value, list]) => `(${value} IN (${list}))`,
  ITEM: ([whole, key]) => `${whole}[${key}]`,
  ARRAY: (parts) => `ARRAY[${parts.join(", ")}]`,
  MAP: (parts) => `MAP[${parts.join(", ")}]`,
  ROW: (parts, { type }) => `CAST(ROW(${parts.join(", ")}) AS ${sqlType(type)})`,
  EXTRACT: ([unit, time]) => `EXTRACT(${unit} FROM ${time})`,
  TRIM: ([side, characters, text]) => `TRIM(${side} ${characters} FROM ${text})`,
  POSITION: ([part, text, start]) => `POSITION(${part} IN ${text}${start ? ` FROM ${start}` : ""})`,
  OVERLAY: ([text, part, start, length]) =>
    `OVERLAY(${text} PLACING ${part} FROM ${start}${length ? ` FOR ${length}` : ""})`,
  TRANSLATE3: (parts) => `TRANSLATE(${parts.join(", ")})`,
  PROCTIME_MATERIALIZE: ([time]) => `CAST(${time} AS TIMESTAMP_LTZ(3))`,
  JSON_EXISTS: ([json, path, onError]) =>
    `JSON_EXISTS(${json}, ${path}${onError ? ` ${onError} ON ERROR` : ""})`,
  JSON_VALUE: ([json, path, ...clauses], own) => {
    // Each clause ends in EMPTY or ERROR, and may start with ERROR too.
    const isEnd = (index: number): boolean =>
      (own.operands[index + 2] as Literal).symbol === "JSON_EMPTY_OR_ERROR";
    const words = clauses.map((clause, index) => (isEnd(index) ? ` ON ${clause}` : ` ${clause}`));
    return `JSON_VALUE(${json}, ${path}${returning(own)}${words.join("")})`;
  },
  JSON_QUERY: ([json, path, wrapper, onEmpty, onError], own) =>
    `JSON_QUERY(${json}, ${path}${returning(own)} ${wrapper!.replace(/^COND/, "WITH COND")} WRAPPER ${onEmpty} ON EMPTY ${onError} ON ERROR)`,
  JSON_ARRAY: ([onNull, ...values]) =>
    `JSON_ARRAY(${values.join(", ")}${values.length > 0 ? ` ${onNull} ON NULL` : ""})`,
  JSON_OBJECT: ([onNull, ...parts]) =>
    `JSON_OBJECT(${parts.flatMap((part, index) => (index % 2 ? `${parts[index - 1]} VALUE ${part}` : [])).join(", ")}${parts.length > 0 ? ` ${onNull} ON NULL` : ""})`,
};

function sqlCall(call: Call, scope: SqlScope): string {
  const { name } = call;
  const parts = call.operands.map((operand) => sqlOf(operand, scope));
  if (call.user) return `\${${scope.imported(name)}}(${parts.join(", ")})`;
  const special = Object.hasOwn(FORMS, name) ? FORMS[name]!(parts, call, scope) : undefined;
  if (special) return special;
  const syntax = syntaxOf(call);
  if (syntax === "POSTFIX") return `(${parts[0]} ${name})`;
  if (syntax === "PREFIX") return `(${name} ${parts[0]})`;
  if (syntax === "BINARY" || /^[-+]$/.test(name)) return `(${parts.join(` ${name} `)})`;
  return syntax === "FUNCTION_ID" && parts.length === 0 ? name : `${name}(${parts.join(", ")})`;
}

function sqlOf(value: Expression, scope: SqlScope): string {
  if (value.kind === "INPUT_REF") return scope.column(value.index);
  if (value.kind === "LITERAL") return sqlLiteral(value);
  if (value.kind === "FIELD_ACCESS") return `${sqlOf(value.row, scope)}.${sqlName(value.name)}`;
  if (value.kind === "CALL") return sqlCall(value, scope);
  const { ranges, type } = value as Ranges;
  return ranges.map(({ lower }) => sqlLiteral({ value: lower!.value, type })).join(", ");
}

/** Without the brackets around the whole, for a place that needs none. */
export function bareSql(value: Expression, scope: SqlScope): string {
  const text = sqlOf(value, scope);
  return value.kind === "CALL" && value.name !== "ITEM" && text.startsWith("(") && text.endsWith(")")
    ? text.slice(1, -1)
    : text;
}

export function sqlMetric(
  { function: name, user, distinct, args, filter, keepsNulls }: MetricCall,
  scope: SqlScope,
): string {
  const parts = args.map((value) => bareSql(value, scope));
  const [, json, onNull] = /^(JSON_\w+AGG)_(\w+)_ON_NULL$/.exec(name) ?? [];
  // The plan holds each value of a JSON aggregate as JSON text already.
  const unwrapped = args.map((value, index) =>
    isCall(value, "JSON_STRING") && index === args.length - 1
      ? bareSql(value.operands[0]!, scope)
      : parts[index],
  );
  const inside = json
    ? `${unwrapped.join(" VALUE ")} ${onNull} ON NULL`
    : `${distinct ? "DISTINCT " : ""}${parts.join(", ") || (name === "COUNT" ? "*" : "")}${name === "ARRAY_AGG" && !keepsNulls ? " IGNORE NULLS" : ""}`;
  return `${user ? `\${${scope.imported(name)}}` : (json ?? name)}(${inside})${filter ? ` FILTER (WHERE ${bareSql(filter, scope)})` : ""}`;
}

export function sqlOrder(keys: readonly SortField[], scope: SqlScope): string {
  return keys
    .map(
      ({ index, isAscending, nullIsLast }) =>
        `${scope.column(index)}${isAscending ? "" : " DESC"}${nullIsLast === isAscending ? ` NULLS ${nullIsLast ? "LAST" : "FIRST"}` : ""}`,
    )
    .join(", ");
}

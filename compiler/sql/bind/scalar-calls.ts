// Gives a call of an operator or a built-in function its meaning and its type.

import { quote, refuse, suggest } from "../../../plan/diagnostics.js";
import { type Call, type Expression, fieldAccess, literal } from "../../../plan/expressions.js";
import { accepts, type FunctionDeclaration } from "../../../plan/functions/declaration.js";
import { call, typedCall } from "../../../plan/functions/index.js";
import { type ScalarFunctionName, scalarFunctions } from "../../../plan/functions/scalar.js";
import { isWidening } from "../../../plan/type-rules.js";
import { typeName } from "../../../plan/type-text.js";
import {
  BOOLEAN,
  BYTES,
  childTypes,
  type DataType,
  INT,
  isInteger,
  isInterval,
  isNested,
  isTemporal,
  isText,
  rowOf,
  STRING,
  typesOf,
  withNullability,
  withoutAttribute,
} from "../../../plan/types.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import { listOf } from "../../expressions/calls.js";
import { fitsConstant, NULL, TIMESTAMP } from "../../expressions/literals.js";
import { numberLiteral } from "../syntax/literals.js";
import type { CallTerm } from "../syntax/tree.js";
import { alikeValues, commonTypeOf, converted, explicitCast } from "./coercion.js";
import { between, caseOf, compare, connective, inList, negation } from "./predicates.js";
import { withFlinksType } from "./result-types.js";
import { TIME_CALLS, timeArithmetic } from "./time-calls.js";

type Rule = (operands: readonly Expression[], term: CallTerm) => Expression;

const SYNONYMS: Readonly<Record<string, string>> = {
  CEILING: "CEIL",
  TRANSLATE: "TRANSLATE3",
  CHARACTER_LENGTH: "CHAR_LENGTH",
  "%": "MOD",
};

/** Only a plan calls these. */
const INTERNAL = /^(SEARCH|REINTERPRET|PROCTIME_MATERIALIZE|UNNEST_ROWS.*|REPLICATE_ROWS|TRANSLATE3)$/;

/** Other dialects' functions, with what Flink has in the place of each. */
const FOREIGN: Readonly<Record<string, string>> = {
  LENGTH: "CHAR_LENGTH",
  LEN: "CHAR_LENGTH",
  NVL: "COALESCE",
  ISNULL: "COALESCE",
  DATE_TRUNC: "FLOOR(time TO DAY)",
  DATE_PART: "EXTRACT",
  DATEDIFF: "TIMESTAMPDIFF",
  DATE_DIFF: "TIMESTAMPDIFF",
  DATEADD: "TIMESTAMPADD",
  DATE_ADD: "TIMESTAMPADD",
  STRING_AGG: "LISTAGG",
  GROUP_CONCAT: "LISTAGG",
  GETDATE: "NOW",
  TO_CHAR: "DATE_FORMAT",
  STRFTIME: "DATE_FORMAT",
  SPLIT_PART: "SPLIT_INDEX",
  STRPOS: "POSITION",
  POW: "POWER",
  RANDOM: "RAND",
  IIF: "IF",
  COLLECT_LIST: "ARRAY_AGG",
  DAY: "DAYOFMONTH",
  GET_JSON_OBJECT: "JSON_VALUE",
  JSON_EXTRACT: "JSON_VALUE",
  COUNT_IF: "COUNT(*) FILTER (WHERE …)",
  COUNTIF: "COUNT(*) FILTER (WHERE …)",
  DATE: "CAST(… AS DATE)",
};

const NULL_TYPES: Readonly<Record<string, DataType>> = {
  text: STRING,
  integer: INT,
  exact: INT,
  number: INT,
  boolean: BOOLEAN,
  binary: BYTES,
  timestamp: TIMESTAMP,
  temporal: TIMESTAMP,
};

/** A bare NULL takes the type that the function wants in its place. */
function withTypedNulls(signatures: readonly string[], operands: readonly Expression[]): Expression[] {
  const parameters = signatures.find((signature) => accepts(signature, typesOf(operands)))?.split(", ") ?? [];
  return operands.map((operand, index) => {
    if (operand.type.kind !== "NULL") return operand;
    const family = /^\w*/.exec(parameters[index] ?? parameters.at(-1) ?? "")![0];
    return literal(
      null,
      NULL_TYPES[family] ??
        (family === "any"
          ? STRING
          : refuse("untyped-null", "this NULL has no type.", { hint: "Write CAST(NULL AS type)." })),
    );
  });
}

function declared(name: string, operands: readonly Expression[]): Call {
  const { signatures }: FunctionDeclaration = scalarFunctions[name as ScalarFunctionName];
  if (!signatures.some((signature) => accepts(signature, typesOf(operands))))
    refuse(
      "type-mismatch",
      `${name} cannot take (${operands.map(({ type }) => typeName(type)).join(", ")}).`,
      {
        hint: `It takes ${signatures.map((signature) => `(${signature})`).join(" or ")}.`,
      },
    );
  const typed = withTypedNulls(signatures, operands);
  const { result }: FunctionDeclaration = scalarFunctions[name as ScalarFunctionName];
  return result === "stated"
    ? typedCall(name as ScalarFunctionName, STRING, ...typed)
    : withFlinksType(call(name as ScalarFunctionName, ...typed));
}

function additive(name: "+" | "-"): Rule {
  return (operands) => {
    const [left, right] = operands as [Expression, Expression?];
    if (right && operands.some(({ type }) => isTemporal(type))) return timeArithmetic(name, left, right);
    if (right && isInterval(left.type)) commonTypeOf(typesOf(operands), `this ${name}`);
    const result = declared(name, operands);
    return right || name === "-" ? result : left;
  };
}

function rounding(name: "ROUND" | "TRUNCATE"): Rule {
  return (operands) => {
    const [value, digits] = operands;
    const result = declared(name, operands);
    return digits && digits.kind !== "LITERAL"
      ? { ...result, type: withNullability(value!.type, result.type.nullable) }
      : result;
  };
}

function firstPresent(name: "COALESCE" | "IFNULL"): Rule {
  return (operands) => {
    declared(name, operands);
    const [type, values] = alikeValues(operands, name);
    return values.length === 1 || type.kind === "NULL"
      ? values[0]!
      : typedCall(
          name,
          withNullability(
            type,
            values.every((value) => value.type.nullable),
          ),
          ...values,
        );
  };
}

/** For a function whose operands must all have one type. */
function ofAlike(name: string): Rule {
  return (operands) => {
    declared(name, operands);
    const [type, values] = alikeValues(operands, name);
    return { ...declared(name, values), type };
  };
}

/** For a function of an array and one element. */
function ofElement(name: string): Rule {
  return (operands) => {
    declared(name, operands);
    const [array, value] = operands as [Expression, Expression];
    const element = commonTypeOf([childTypes(array.type)[0]!, value.type], name);
    const wider =
      typeName(element) === typeName(childTypes(array.type)[0]!)
        ? array
        : converted(array, { kind: "ARRAY", element, nullable: true });
    const result = declared(name, [wider, converted(value, element)]);
    return name === "ARRAY_POSITION"
      ? result
      : { ...result, type: withNullability(result.type, array.type.nullable) };
  };
}

function typedAlike(values: readonly Expression[], what: string): [DataType, Expression[]] {
  const [type, results] = alikeValues(values, what);
  return type.kind === "NULL"
    ? refuse("untyped-null", `${what} has no type.`, { hint: "Write CAST(NULL AS type)." })
    : [type, results];
}

const item: Rule = (operands) => {
  const [whole, key] = operands as [Expression, Expression];
  if (
    whole.type.kind === "ARRAY" &&
    key.kind === "LITERAL" &&
    isInteger(key.type) &&
    Number(key.value ?? 1) < 1
  )
    refuse("bad-argument", "the elements of an array count from 1.");
  if (whole.type.kind === "ROW" && key.kind === "LITERAL")
    return fieldOf(whole, whole.type.fields[Number(key.value) - 1]?.name ?? String(key.value));
  const own =
    whole.type.kind === "MAP"
      ? whole.type.key
      : whole.type.kind === "MULTISET"
        ? whole.type.element
        : undefined;
  if (own) commonTypeOf([own, key.type], "this key");
  if (!own && whole.type.kind !== "ARRAY")
    refuse("type-mismatch", `[…] takes an array or a map, not ${typeName(whole.type)}.`);
  return declared("ITEM", [
    whole,
    own && !isText(own) && (isWidening(key.type, own) || fitsConstant(key, own)) ? converted(key, own) : key,
  ]);
};

export function fieldOf(row: Expression, name: string): Expression {
  if (row.type.kind !== "ROW")
    return refuse("type-mismatch", `${typeName(row.type)} has no fields.`, {
      hint: row.type.kind === "MAP" ? `Write ['${name}'].` : undefined,
    });
  return (
    fieldAccess(row, name) ??
    refuse("unknown-column", `the row has no field ${quote(name)}.`, {
      hint: suggest(
        name,
        row.type.fields.map((field) => field.name),
      ),
    })
  );
}

function returning(name: string): Rule {
  return (operands, { type }) => {
    if (
      !/^(STRING|VARCHAR.*|BOOLEAN|INT|DOUBLE|ARRAY<STRING>)$/.test(typeName(type!)) ||
      (name === "JSON_VALUE" && isNested(type!))
    )
      refuse("unsupported", `${name} cannot give ${typeName(type!)}.`, {
        hint: "Take a STRING, and cast that.",
      });
    return { ...declared(name, operands), type: withNullability(type!, true) };
  };
}

export function rowValue(operands: readonly Expression[]): Expression {
  const fields = operands.map(({ type }, index) => ({ name: `EXPR$${index}`, type: withoutAttribute(type) }));
  return typedCall("ROW", { ...rowOf(fields), nullable: false }, ...operands);
}

function withCount(least: number, most: number, rule: Rule): Rule {
  return (operands, term) =>
    operands.length >= least && operands.length <= most
      ? rule(operands, term)
      : refuse("type-mismatch", `${term.name} cannot take ${operands.length} arguments.`);
}

function forEach(names: string, rule: (name: never) => Rule): Record<string, Rule> {
  return Object.fromEntries(names.split(", ").map((name) => [name, rule(name as never)]));
}

const RULES: Readonly<Record<string, Rule>> = {
  ...TIME_CALLS,
  ...forEach("TIMESTAMPADD, TIMESTAMPDIFF", (name) => withCount(3, 3, TIME_CALLS[name]!)),
  ...forEach("=, <>, <, <=, >, >=, IS DISTINCT FROM, IS NOT DISTINCT FROM", (name) =>
    withCount(2, 2, ([left, right]) => compare(name, left!, right!)),
  ),
  ...forEach("AND, OR", (name) => (operands) => connective(name, operands)),
  ...forEach("+, -", additive),
  ...forEach("ROUND, TRUNCATE", rounding),
  ...forEach("COALESCE, IFNULL", firstPresent),
  ...forEach("GREATEST, LEAST, ARRAY_CONCAT, ARRAY_UNION, ARRAY_INTERSECT, ARRAY_EXCEPT, MAP_UNION", ofAlike),
  ...forEach("ARRAY_APPEND, ARRAY_PREPEND, ARRAY_REMOVE, ARRAY_CONTAINS, ARRAY_POSITION", ofElement),
  ...forEach("JSON_VALUE, JSON_QUERY", returning),
  ...forEach(
    "CAST, TRY_CAST",
    (name) =>
      ([value], { type }) =>
        explicitCast(value!, type!, name === "TRY_CAST"),
  ),
  NOT: withCount(1, 1, ([condition]) => negation(condition!)),
  IN: withCount(2, Number.POSITIVE_INFINITY, ([value, ...list]) => inList(value!, list)),
  BETWEEN: withCount(3, 3, ([value, low, high]) => between(value!, low!, high!)),
  "BETWEEN SYMMETRIC": withCount(3, 3, ([value, first, second]) =>
    connective("OR", [between(value!, first!, second!), between(value!, second!, first!)]),
  ),
  CASE: withCount(3, Number.POSITIVE_INFINITY, caseOf),
  IF: withCount(3, 3, caseOf),
  NULLIF: withCount(2, 2, ([value, other]) => caseOf([compare("=", value!, other!), NULL, value!])),
  ITEM: withCount(2, 2, item),
  SQRT: (operands) => declared("POWER", [declared("SQRT", operands).operands[0]!, numberLiteral("0.5")]),
  ARRAY(operands) {
    const [element, values] = typedAlike(operands, "this array");
    return typedCall("ARRAY", listOf(element), ...values);
  },
  MAP(operands) {
    if (operands.length % 2 === 1) refuse("bad-argument", "MAP takes a value after each key.");
    const [[key, keys], [value, values]] = [0, 1].map((side) =>
      typedAlike(
        operands.filter((_, index) => index % 2 === side),
        "this map",
      ),
    ) as [[DataType, Expression[]], [DataType, Expression[]]];
    return typedCall(
      "MAP",
      { kind: "MAP", key, value, nullable: false },
      ...keys.flatMap((own, index) => [own, values[index]!]),
    );
  },
  ROW: withCount(1, Number.POSITIVE_INFINITY, rowValue),
};

/** For suggestions, and for SHOW FUNCTIONS. */
export function scalarNames(): string[] {
  return [...new Set([RULES, SYNONYMS, scalarFunctions].flatMap(Object.keys))].filter(
    (name) => /^\w+$/.test(name) && !INTERNAL.test(name),
  );
}

export function isScalarName(name: string): boolean {
  return (
    !INTERNAL.test(name) && [RULES, SYNONYMS, scalarFunctions].some((table) => Object.hasOwn(table, name))
  );
}

export function unknownFunction(name: string, known: readonly string[]): never {
  if (/^((TRY_)?PARSE_JSON|OBJECT_(OF|UPDATE)|CLASSIFIER|MULTISET|(FROM|TO)_CHANGELOG)$/.test(name))
    refuse("unsupported", `the function ${name} is not supported.`);
  return refuse("unknown-function", `there is no function ${name}.`, {
    hint: Object.hasOwn(FOREIGN, name) ? `In Flink SQL, use ${FOREIGN[name]}.` : suggest(name, known),
  });
}

export function scalarCall(term: CallTerm, operands: readonly Expression[]): Expression {
  const name = Object.hasOwn(SYNONYMS, term.name) ? SYNONYMS[term.name]! : term.name;
  return Object.hasOwn(RULES, name) ? RULES[name]!(operands, term) : declared(name, operands);
}

/** A user's function takes what fits its arguments. A null for one that is NOT NULL gives null. */
export function fittedArguments({ name, args }: UserFunction, operands: readonly Expression[]): Expression[] {
  if (operands.length !== args.length)
    refuse("type-mismatch", `${name} takes ${args.length} arguments, and is given ${operands.length}.`);
  return args.map((type, index) => {
    const value = operands[index]!;
    if (isWidening(value.type, type) || fitsConstant(value, type)) return converted(value, type);
    return refuse(
      "type-mismatch",
      `argument ${index + 1} of ${name} is ${typeName(type)}, which cannot hold every ${typeName(value.type)}.`,
      { hint: "Convert it with CAST." },
    );
  });
}

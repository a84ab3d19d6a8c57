// Binds the calls of aggregate functions. Each becomes one metric or several, which count as columns after the input's.

import { refuse } from "../../../plan/diagnostics.js";
import { expressionKey } from "../../../plan/expression-text.js";
import { type Expression, type Literal, literal } from "../../../plan/expressions.js";
import { accepts } from "../../../plan/functions/declaration.js";
import { aggregateFunction, call, resultType, typedCall } from "../../../plan/functions/index.js";
import { typeName } from "../../../plan/type-text.js";
import {
  BIGINT,
  type DataType,
  DOUBLE,
  INT,
  isNumber,
  typesOf,
  withNullability,
  withoutAttribute,
} from "../../../plan/types.js";
import { callName } from "../../../plan/user-functions.js";
import { listOf } from "../../expressions/calls.js";
import { and, isNull, isTrue, not, TRUE } from "../../expressions/conditions.js";
import { NULL } from "../../expressions/literals.js";
import type { MetricCall } from "../../expressions/metrics.js";
import { numberLiteral } from "../syntax/literals.js";
import type { CallTerm } from "../syntax/tree.js";
import { SPREADS } from "./aggregate-names.js";
import { presenceIn } from "./builder.js";
import { commonTypeOf, converted } from "./coercion.js";
import type { Frame, Names } from "./environment.js";
import { caseOf } from "./predicates.js";
import { isPresent } from "./result-types.js";
import type { Rows } from "./rows.js";
import { fittedArguments, rowValue } from "./scalar-calls.js";
import { bindCondition, bindTerm } from "./terms.js";

export class MetricList {
  readonly calls: MetricCall[] = [];

  constructor(readonly firstIndex: number) {}

  add(metric: MetricCall): Expression {
    const keyOf = ({ function: name, distinct, keepsNulls, args, filter }: MetricCall): string =>
      JSON.stringify([name, distinct, keepsNulls, [...args, filter ?? TRUE].map(expressionKey)]);
    const known = this.calls.findIndex((other) => keyOf(other) === keyOf(metric));
    return {
      kind: "INPUT_REF",
      index: this.firstIndex + (known >= 0 ? known : this.calls.push(metric) - 1),
      type: metric.type,
    };
  }
}

/** What an aggregate call needs of its input: the arguments, and then its FILTER. */
export function bindArguments(
  term: CallTerm,
  frame: Frame,
): [args: Expression[], filter: Expression | undefined] {
  return [
    term.args.map((argument) => bindTerm(argument, frame)),
    term.filter && isTrue(bindCondition(term.filter, frame, "FILTER")),
  ];
}

/** From the sums of the values and of their squares, in the types that Flink uses. */
function spread(
  name: string,
  value: Expression,
  add: (name: string, ...args: Expression[]) => Expression,
): Expression {
  const result = resultType("AVG", aggregateFunction("AVG"), [value.type]);
  const type = withNullability(result, true);
  const exactly = (operator: "*" | "/" | "-", left: Expression, right: Expression): Expression =>
    type.kind === "DECIMAL" ? typedCall(operator, type, left, right) : call(operator, left, right);
  const squared = (part: Expression): Expression =>
    exactly("*", converted(part, type), converted(part, type));
  const count = add("COUNT", value);
  const one = literal("1", BIGINT);
  const divisor = name.endsWith("_POP")
    ? count
    : caseOf([call("=", count, one), NULL, call("-", count, one)]);
  const variance = exactly(
    "/",
    exactly("-", add("SUM", squared(value)), exactly("/", squared(add("SUM", value)), count)),
    divisor,
  );
  return converted(
    name.startsWith("STDDEV") ? call("POWER", variance, numberLiteral("0.5")) : variance,
    type,
  );
}

function constantArgument(value: Expression | undefined, what: string): void {
  if (value && (value.kind !== "LITERAL" || value.value === null))
    refuse("bad-argument", `${what} must be a constant.`);
}

function argumentsOf(name: string, args: readonly Expression[]): Expression[] {
  const [value, second, third] = args;
  if (name === "COUNT" && second)
    return [caseOf([and(...args.map((own) => not(isNull(own)))), rowValue(args), NULL])];
  if (name === "COUNT")
    return value?.kind === "LITERAL" && value.value === null ? [literal(null, INT)] : [...args];
  if (value?.type.kind === "NULL")
    refuse("untyped-null", `${name} of NULL has no type.`, { hint: "Write CAST(NULL AS type)." });
  if (name.startsWith("JSON_") && value)
    return args.map((own, index) => (index === args.length - 1 ? call("JSON_STRING", own) : own));
  if (name === "PERCENTILE" && second)
    return [
      value!,
      converted(second, second.type.kind === "ARRAY" ? listOf(DOUBLE) : DOUBLE),
      ...args.slice(2),
    ];
  if (/^(LAG|LEAD|LISTAGG|NTILE)$/.test(name))
    constantArgument(
      name === "NTILE" ? value : second,
      name === "LISTAGG" ? "the separator" : `the count of ${name}`,
    );
  if (name === "NTILE" && Number((value as Literal | undefined)?.value) < 1)
    refuse("bad-argument", "NTILE takes a count of 1 or more.");
  if (!third || !/^(LAG|LEAD)$/.test(name)) return [...args];
  commonTypeOf(typesOf([value!, third]), name);
  return [value!, second!, converted(third, value!.type), ...args.slice(3)];
}

function metricType(name: string, args: readonly Expression[], keepsNulls: boolean): DataType {
  const declared = aggregateFunction(name);
  const types = typesOf(args).map(withoutAttribute);
  if (!declared.signatures.some((signature) => accepts(signature, types)))
    refuse("type-mismatch", `${name} cannot take (${types.map(typeName).join(", ")}).`, {
      hint: `It takes ${declared.signatures.map((signature) => `(${signature})`).join(" or ")}.`,
    });
  if (name.startsWith("JSON_")) return { kind: "VARCHAR", length: 2000, nullable: false };
  if (name === "SINGLE_VALUE") return withNullability(types[0]!, true);
  if (name === "ARRAY_AGG")
    return {
      kind: "ARRAY",
      element: withNullability(types[0]!, types[0]!.nullable || keepsNulls),
      nullable: true,
    };
  if (name === "COLLECT") return { kind: "MULTISET", element: types[0]!, nullable: false };
  if (name === "PERCENTILE" && types[1]!.kind === "ARRAY")
    return { kind: "ARRAY", element: withNullability(DOUBLE, true), nullable: true };
  return withNullability(resultType(name, declared, types), declared.nulls !== "never");
}

export function metricOf(
  name: string,
  args: readonly Expression[],
  rest: Partial<MetricCall> = {},
): MetricCall {
  return {
    function: name,
    distinct: false,
    filter: undefined,
    args,
    type: metricType(name, args, rest.keepsNulls ?? false),
    ...rest,
  };
}

/** Gives the call's value, in terms of the metrics that it adds. */
export function addAggregate(
  term: CallTerm,
  [args, filter]: ReturnType<typeof bindArguments>,
  metrics: MetricList,
  names: Names,
): Expression {
  const { name, isDistinct = false, ignoresNulls } = term;
  const user = term.path && names.function(term.path);
  if (user)
    return metrics.add({
      function: callName(user),
      user,
      distinct: isDistinct,
      args: fittedArguments(user, args),
      filter,
      type: user.returns,
    });
  // FIRST_VALUE and LAST_VALUE always skip nulls in Flink, and LAG and LEAD never do.
  if (ignoresNulls !== undefined && name !== "ARRAY_AGG" && ignoresNulls !== name.endsWith("_VALUE"))
    refuse("unsupported", `${name} with ${ignoresNulls ? "IGNORE" : "RESPECT"} NULLS is not supported.`);
  const add = (own: string, ...values: Expression[]): Expression => {
    const distinct = (isDistinct && !/^(MIN|MAX)$/.test(own)) || name === "APPROX_COUNT_DISTINCT";
    const keepsNulls = own === "ARRAY_AGG" && !ignoresNulls && values[0]?.type.nullable;
    return metrics.add(metricOf(own, values, { distinct, filter, ...(keepsNulls && { keepsNulls }) }));
  };
  if (!SPREADS.test(name)) {
    const own = name === "APPROX_COUNT_DISTINCT" ? "COUNT" : name;
    return add(own, ...argumentsOf(own, args));
  }
  if (args.length !== 1 || !isNumber(args[0]!.type)) refuse("type-mismatch", `${name} takes one number.`);
  if (isDistinct) refuse("unsupported", `${name} of DISTINCT values is not supported.`);
  return spread(name, args[0]!, add);
}

/** Whether Flink takes the result for NOT NULL. `hasRows` is false where the group or the frame may be empty. */
export function isMetricPresent(
  { function: name, args, filter, type }: MetricCall,
  hasRows: boolean,
  input: Rows,
): boolean {
  if (!type.nullable) return true;
  const arePresent = args.every((value) => isPresent(value, presenceIn(input)));
  if (name === "LAG" || name === "LEAD") return args.length === 3 && arePresent;
  return /^(SUM|AVG|MIN|MAX|FIRST_VALUE|LAST_VALUE|LISTAGG)$/.test(name) && hasRows && !filter && arePresent;
}

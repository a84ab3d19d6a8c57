// Builds relations for the binder, from expressions as it binds them.

import { refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { type Call, conjunctsOf, type Expression, inputRef, literal } from "../../../plan/expressions.js";
import { dependsOnRelease, withNewerMeaning } from "../../../plan/like-escapes.js";
import { type Field, INT, isProcessingTime, withNullability } from "../../../plan/types.js";
import { plain } from "../../expressions/coercion.js";
import { Facts } from "../../expressions/facts.js";
import type { MetricCall } from "../../expressions/metrics.js";
import type { Pins, PlanningContext } from "../../relations/context.js";
import { allColumns, type Column, inMode, project, type Relation } from "../../relations/relation.js";
import { distinct } from "../../relations/sets.js";
import { values } from "../../relations/values.js";
import { connective } from "./predicates.js";
import { isPresent } from "./result-types.js";
import { distinctNames, fieldsOfRows, type Rows, type RowsStep } from "./rows.js";
import { checkLocal } from "./scope.js";

const MAX_CHAIN = 1000;
const MAX_STEPS = 20_000;

/** The calls whose result at the edges depends on `millrace.semantics`. */
const DIFFER_IN_SQL =
  /^([-+*/]|\/INT|MOD|(TRY_)?CAST|ABS|ROUND|TRUNCATE|CEIL|FLOOR|TO_TIMESTAMP(_LTZ)?|TO_DATE|UNIX_TIMESTAMP|DATE_FORMAT|CONVERT_TZ|SUM|AVG)$/;

export interface Named {
  readonly name: string;
  readonly expression: Expression;
}

export interface SqlContext extends PlanningContext {
  /** As in the SDK, a column is NOT NULL after a WHERE that rules null out. Flink keeps its type. */
  readonly narrowsNulls?: boolean | undefined;
}

export class Builder {
  private steps = 0;
  /** How many limits have made a top-N of a ROW_NUMBER. */
  rankings = 0;

  constructor(readonly context: SqlContext) {}

  rows(relation: Relation, step: RowsStep, ...inputs: Rows[]): Rows {
    const depth = 1 + inputs.reduce((most, input) => Math.max(most, input.depth), 0);
    if (depth > MAX_CHAIN)
      refuse("limit", `the query has a chain of more than ${MAX_CHAIN} steps, which is the limit.`);
    if (++this.steps > MAX_STEPS)
      refuse("limit", `the job takes more than ${MAX_STEPS} steps to plan, which is the limit.`);
    return { relation: inMode(relation, this.context), step, inputs, depth };
  }

  isSql(name: string): true | undefined {
    return (
      (DIFFER_IN_SQL.test(name) && this.context.options.get("millrace.semantics") !== "typescript") ||
      undefined
    );
  }

  /** With the types that the columns have now, and with each time attribute that a call reads made an ordinary timestamp. */
  finished(value: Expression, fields: readonly Field[]): Expression {
    checkLocal([value]);
    const finish = (part: Expression): Expression => {
      if (part.kind === "INPUT_REF") return fields[part.index] ? inputRef(fields, part.index) : part;
      if (part.kind === "FIELD_ACCESS") return { ...part, row: finish(part.row) };
      if (part.kind !== "CALL") return part;
      const readsAttribute = ({ type }: Expression): boolean =>
        /^(CURRENT_WATERMARK|PROCTIME_MATERIALIZE)$/.test(part.name) ||
        (part.name === "CAST" && !isProcessingTime(type));
      const operands = part.operands
        .map(finish)
        .map((operand) => (readsAttribute(operand) ? operand : plain(operand)));
      const own: Call = { ...part, operands, ...(this.isSql(part.name) && { isSql: true }) };
      const isNewest = this.context.options.get("millrace.flink-version") === "2.3";
      return isNewest && dependsOnRelease(own) ? withNewerMeaning(own) : own;
    };
    return finish(value);
  }

  columns(
    named: readonly Named[],
    fields: readonly Field[],
    isColumnPresent: (index: number) => boolean,
    reserved?: readonly string[],
  ): Column[] {
    const names = distinctNames(
      named.map(({ name }) => name),
      reserved,
    );
    return named.map(({ expression }, index) => ({
      name: names[index]!,
      expression: this.finished(expression, fields),
      isPresent: isPresent(expression, isColumnPresent),
    }));
  }

  metric(metric: MetricCall, input: Rows): MetricCall {
    const finished = (value: Expression): Expression => plain(this.finished(value, fieldsOfRows(input)));
    return {
      ...metric,
      args: metric.args.map(finished),
      filter: metric.filter && finished(metric.filter),
      isSql: this.isSql(metric.function),
    };
  }

  calc(
    input: Rows,
    named: readonly Named[],
    conditions: readonly Expression[],
    at: SourceLocation | undefined,
    reserved?: readonly string[],
  ): Rows {
    const fields = fieldsOfRows(input);
    const tests = conditions.flatMap(conjunctsOf);
    const condition = tests.length > 0 ? this.finished(connective("AND", tests), fields) : undefined;
    const facts = condition && this.context.narrowsNulls ? Facts.NONE.assume(condition, true) : undefined;
    const columns = this.columns(
      named,
      fields,
      (index) =>
        input.relation.facts[index]!.isPresent || (facts?.isPresent(inputRef(fields, index)) ?? false),
      reserved,
    );
    const isSame = ({ name, expression }: Column, index: number): boolean =>
      expression.kind === "INPUT_REF" && expression.index === index && name === fields[index]!.name;
    if (!condition && columns.length === fields.length && columns.every(isSame)) return input;
    return this.rows(
      project(input.relation, columns, at, condition),
      { kind: "calc", columns, condition },
      input,
    );
  }

  filter(input: Rows, conditions: readonly Expression[], at: SourceLocation | undefined): Rows {
    return this.calc(input, allColumns(input.relation), conditions, at);
  }

  /** Gives the position of each value, and adds a column for each that is not one yet. */
  extended(input: Rows, values: readonly Expression[], at: SourceLocation | undefined): [Rows, number[]] {
    checkLocal(values);
    const columns: Named[] = allColumns(input.relation);
    const positions = values.map((expression) =>
      expression.kind === "INPUT_REF" ? expression.index : columns.push({ name: "key", expression }) - 1,
    );
    return [this.calc(input, columns, [], at), positions];
  }

  values(
    names: readonly string[],
    tuples: readonly (readonly Expression[])[],
    at: SourceLocation | undefined,
  ): Rows {
    const columns = distinctNames(names).map((name, index) => ({
      name,
      type: withNullability(
        tuples[0]![index]!.type,
        tuples.some((tuple) => tuple[index]!.type.nullable),
      ),
    }));
    return this.rows(values(columns, tuples, at), { kind: "values", tuples });
  }

  /** What a query with no FROM reads. */
  oneRow(at: SourceLocation | undefined): Rows {
    return this.values(["one"], [[literal("1", INT)]], at);
  }

  distinct(input: Rows, at: SourceLocation | undefined, pins: Pins = {}): Rows {
    const { facts } = input.relation;
    const result = distinct(input.relation, at, pins, this.context);
    return this.rows(
      withPresence(
        result,
        facts.map((fact) => fact.isPresent),
      ),
      { kind: "distinct", pins },
      input,
    );
  }
}

export function withPresence(relation: Relation, presence: readonly (boolean | undefined)[]): Relation {
  return {
    ...relation,
    facts: relation.facts.map((fact, index) => ({ ...fact, isPresent: presence[index] ?? fact.isPresent })),
  };
}

export function presenceIn({ relation }: Rows): (index: number) => boolean {
  return (index) => relation.facts[index]?.isPresent ?? false;
}

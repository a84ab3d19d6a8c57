// Goes through the steps that the SQL was bound to. A view, a WITH and whatever is read twice become constants.

import { connective } from "../../compiler/sql/bind/predicates.js";
import type { Rows, RowsStep } from "../../compiler/sql/bind/rows.js";
import { fieldsOfRows } from "../../compiler/sql/bind/rows.js";
import { locatedAt } from "../../plan/diagnostics.js";
import type { Expression } from "../../plan/expressions.js";
import { conjunctsOf, inputRef, inputsOf, isCall, literal, sizeOf } from "../../plan/expressions.js";
import { withNullability, withoutAttribute } from "../../plan/types.js";
import { key } from "../source-text.js";
import { arrow, bracketed, namesText, needsSql, refusingSql } from "./code.js";
import { constantTerm } from "./constants.js";
import type { Flow, Needed, Settled } from "./flow.js";
import { everyOf, flowOf, overFlow, projected, selectInSql, settled, withPins, written } from "./flow.js";
import { aggregateStep, windowStep } from "./groups.js";
import { joinStep, lateralStep, unnestStep } from "./joins.js";
import { deduplicateStep, overStep, sortStep, topNStep } from "./orders.js";
import { matchStep } from "./patterns.js";
import { bareSql, sqlName } from "./sql-text.js";
import type { StepContext, StepWriter } from "./step-writer.js";
import type { Tables } from "./tables.js";
import { declaredType, widenedText } from "./terms.js";
import type { Chain, Writer } from "./writer.js";
import { orInSql } from "./writer.js";

function filtered(writer: Writer, flow: Settled, condition: Expression): Settled {
  const tests = conjunctsOf(overFlow(flow, condition));
  const isNotNull = (test: Expression): boolean =>
    isCall(test, "IS NOT NULL") && test.operands[0]!.kind === "INPUT_REF";
  const narrowed = [...inputsOf(tests.filter(isNotNull))];
  const rest = tests.filter((test) => !isNotNull(test));
  let { chain } = flow;
  if (narrowed.length > 0) {
    const columns = chain.columns.map((column, index) =>
      narrowed.includes(index) ? { ...column, type: withNullability(column.type, false) } : column,
    );
    chain = writer.chained(
      chain,
      `.whereNotNull(${namesText(narrowed.map((index) => columns[index]!.name))})`,
      columns,
    );
  }
  if (rest.length === 0) return { ...flow, chain };
  const [test, { columns }] = [connective("AND", rest), chain];
  return {
    ...flow,
    chain: orInSql(
      () => writer.chained(chain, `.where(${arrow(["r"], writer.scopeOver(columns).test(test).code.text)})`),
      () =>
        selectInSql(
          writer,
          chain,
          columns.map(({ name }, index) => ({ name, expression: inputRef(columns, index) })),
          test,
        ),
    ),
  };
}

const calcStep: StepWriter<"calc"> = ({ columns, condition }, _rows, needed, { writer, input }) => {
  const wanted = [...needed].map((index) => columns[index]!.expression);
  const read = inputsOf([...wanted, ...(condition ? [condition] : [])]);
  let flow = input(0, read);
  // A value is put in place only where it is passed on as it is, so that nothing is spelt twice.
  const isPassed = (index: number): boolean =>
    /INPUT_REF|LITERAL/.test(flow.values[index]!.kind) ||
    (wanted.filter((value) => inputsOf([value]).has(index)).length === 1 &&
      wanted.some((value) => sizeOf(value) <= 2 && inputsOf([value]).has(index)));
  if (condition) flow = filtered(writer, settled(writer, flow, read), condition);
  else if (![...read].every(isPassed)) flow = settled(writer, flow, read);
  return {
    ...flow,
    values: columns.map(({ expression }, index) =>
      needed.has(index) ? overFlow(flow, expression) : literal(null, expression.type),
    ),
    names: columns.map(({ name }) => name),
  };
};

const valuesStep: StepWriter<"values"> = ({ tuples }, rows, _needed, { writer }) => {
  const columns = fieldsOfRows(rows).map(({ name, type }) => ({ name, type: widenedText(type) }));
  const cellText = (value: Expression): string => {
    if (value.kind !== "LITERAL") return needsSql("a computed value");
    if (value.value === null || value.type.kind === "TIME") return JSON.stringify(value.value);
    if (value.type.kind === "DATE") return `new Date("${value.value}")`;
    const { code, isConstant } = constantTerm(value);
    return isConstant || code.text.startsWith("new Date") ? code.text : needsSql("this value");
  };
  const inTypeScript = (): Chain => {
    const types = columns.map(({ name, type }) => `${key(name)}: ${declaredType(type)}`);
    const items = tuples.map((tuple) =>
      bracketed(
        "{",
        tuple.map((value, index) => `${key(columns[index]!.name)}: ${cellText(value)}`),
      ),
    );
    return {
      start: writer.marked(`values(${bracketed("{", types)}, ${bracketed("[", items)})`),
      calls: [],
      columns,
    };
  };
  const inSql = (): Chain => {
    const lines = tuples.map(
      (tuple) => `  (${tuple.map((value) => bareSql(value, writer.sqlScope(String))).join(", ")})`,
    );
    return writer.sqlStep([], columns, () => [
      "SELECT * FROM (VALUES",
      lines.join(",\n"),
      `) AS v(${columns.map(({ name }) => sqlName(name)).join(", ")})`,
    ]);
  };
  return flowOf(writer.declare("constants", orInSql(inTypeScript, inSql)), fieldsOfRows(rows));
};

/** For the steps that compare or combine whole rows, whose sides must have the same names. */
const wholeRowsStep: StepWriter<"distinct" | "unionAll" | "set" | "given"> = (
  step,
  rows,
  _needed,
  { writer, input },
) => {
  const fields = fieldsOfRows(rows);
  const [first, ...others] = rows.inputs.map((_, side) => {
    const flow = input(side, everyOf(fields));
    const chain = projected(
      writer,
      flow,
      fields.map(({ name }, index) => ({ name, expression: flow.values[index]! })),
    );
    return side === 0 ? chain : writer.declare("other", chain);
  }) as [Chain, ...Chain[]];
  const columns = first.columns.map(({ name, type }, index) => ({
    name,
    type: withNullability(
      step.kind === "unionAll" ? type : withoutAttribute(type),
      [first, ...others].some((side) => side.columns[index]!.type.nullable),
    ),
  }));
  const calls =
    step.kind === "distinct"
      ? [".distinct()"]
      : others.map(({ start }) => `.${step.kind === "set" ? step.operation : "unionAll"}(${start})`);
  return flowOf(
    withPins(
      calls.reduce((chain, call) => writer.chained(chain, call, columns), first),
      step.pins,
    ),
    fields,
  );
};

const WRITERS: { readonly [Kind in Exclude<RowsStep["kind"], "table">]: StepWriter<Kind> } = {
  calc: calcStep,
  values: valuesStep,
  given: wholeRowsStep,
  distinct: wholeRowsStep,
  unionAll: wholeRowsStep,
  set: wholeRowsStep,
  aggregate: aggregateStep,
  window: windowStep,
  join: joinStep,
  lookup: joinStep,
  unnest: unnestStep,
  lateral: lateralStep,
  topN: topNStep,
  deduplicate: deduplicateStep,
  sort: sortStep,
  over: overStep,
  match: matchStep,
};

export class Steps {
  private readonly readers = new Map<Rows, number>();
  private readonly declared = new Map<Rows, Flow>();

  constructor(
    roots: readonly Rows[],
    private readonly writer: Writer,
    private readonly tables: Tables,
  ) {
    const count = (rows: Rows): void => {
      this.readers.set(rows, (this.readers.get(rows) ?? 0) + 1);
      if (this.readers.get(rows) === 1) rows.inputs.forEach(count);
    };
    roots.forEach(count);
  }

  flow(rows: Rows, needed: Needed): Flow {
    const { writer } = this;
    const { step, label } = rows;
    if (step.kind === "table") return this.tables.read(step, fieldsOfRows(rows));
    const isShared = this.readers.get(rows)! > 1;
    // An alias of a letter or two names nothing.
    if (!isShared && (label === undefined || label.length < 3)) return this.write(rows, needed);
    if (!this.declared.has(rows)) {
      const wanted = isShared ? everyOf(fieldsOfRows(rows)) : needed;
      const flow = written(writer, this.write(rows, wanted), wanted);
      this.declared.set(rows, { ...flow, chain: writer.declare(label ?? "rows", flow.chain) });
    }
    return this.declared.get(rows)!;
  }

  private write(rows: Rows, needed: Needed): Flow {
    const context: StepContext = {
      writer: this.writer,
      input: (side, wanted) => this.flow(rows.inputs[side]!, wanted),
    };
    const write = WRITERS[rows.step.kind as "calc"];
    return locatedAt(rows.relation.node.origin?.[0], () =>
      refusingSql(() => write(rows.step as never, rows, needed, context)),
    );
  }
}

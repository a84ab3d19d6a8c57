// Generates the conditions and measures of a pattern, which read the rows that its variables have taken.

import { damaged } from "../../../plan/codec.js";
import { refuse } from "../../../plan/diagnostics.js";
import { type Call, type Expression, rewrite, visit } from "../../../plan/expressions.js";
import { isAggregateFunction } from "../../../plan/functions/index.js";
import { ANY_VARIABLE } from "../../../plan/nodes/match-nodes.js";
import type { DataType, Field } from "../../../plan/types.js";
import { Code, codesOf, type Operand } from "../../codegen/code.js";
import type { Setting } from "../../codegen/expression-context.js";
import { ExpressionCode } from "../../codegen/expressions.js";
import { type Js, joinJs, js } from "../../codegen/js.js";
import { columnsIn, passingRow } from "../../codegen/rows.js";
import type { Queue } from "../../state/queue.js";
import type { Row, Value } from "../../values/value.js";
import { Aggregation } from "../aggregates/aggregation.js";

/** A match, whole or partial, as its expressions see it. */
export class MatchView {
  rows!: Queue<Row>;
  /** The position in `rows` of its first row. */
  first = 0;
  /** How many rows each variable has taken. */
  counts: readonly number[] = [];
  /** In a condition, the variable that the next row is tried for. That row counts as taken. Otherwise -1. */
  trying = -1;
  time = 0;

  /** Variable -1 stands for all of them. */
  startOf(variable: number): number {
    let start = this.first;
    for (let before = 0; before < variable; before++) start += this.counts[before]!;
    return start;
  }

  lengthOf(variable: number): number {
    if (variable >= 0) return this.counts[variable]! + Number(variable === this.trying);
    return this.startOf(this.counts.length) - this.first + Number(this.trying >= 0);
  }

  rowOf(variable: number, fromStart: boolean, offset: number): Row | undefined {
    const length = this.lengthOf(variable);
    return offset < length
      ? this.rows.at(this.startOf(variable) + (fromStart ? offset : length - 1 - offset))
      : undefined;
  }
}

export interface PatternScope {
  readonly variables: readonly string[];
  readonly columns: readonly Field[];
  readonly setting: Setting;
}

export function compileMatchValues(
  expressions: readonly Expression[],
  scope: PatternScope,
): (view: MatchView) => Row {
  const code = new Code("matchValues");
  const inputs: Operand[] = [];
  const input = (value: Js, type: DataType): Expression => {
    const index = inputs.push({ code: code.local("matched", value), type, nullable: true }) - 1;
    return { kind: "INPUT_REF", index, type };
  };
  const lower = (expression: Expression, fromStart: boolean, offset: number): Expression =>
    rewrite(expression, (part) => {
      if (part.kind === "PATTERN_INPUT_REF" || part.kind === "INPUT_REF") {
        const variable = "alpha" in part ? scope.variables.indexOf(part.alpha) : -1;
        return input(
          js`view.rowOf(${variable}, ${fromStart}, ${offset})?.[${part.index}] ?? null`,
          part.type,
        );
      }
      if (part.kind !== "CALL") return undefined;
      if (isAggregateFunction(part.name))
        return input(code.call(compileAggregate(part, scope), js`view`), part.type);
      switch (part.name) {
        case "MATCH_ROWTIME":
          return input(js`view.time`, part.type);
        case "MATCH_PROCTIME":
          return input(js`null`, part.type);
        case "FINAL":
          return lower(part.operands[0]!, fromStart, offset);
        case "FIRST":
        case "LAST":
        case "PREV":
        case "NEXT":
          return lower(part.operands[0]!, part.name === "FIRST", offsetOf(part));
        default:
          return /^(PATTERN_|SKIP )/.test(part.name)
            ? damaged(`it has ${part.name} out of place.`)
            : undefined;
      }
    });
  const lowered = expressions.map((expression) => lower(expression, false, 0));
  const context = new ExpressionCode(code, inputs, scope.setting);
  code.line(
    js`return [${joinJs(codesOf(lowered.map((expression) => context.generate(expression))), ", ")}];`,
  );
  return code.compile([js`view`]);
}

function offsetOf({ name, operands: [, count] }: Call): number {
  const offset = count?.kind === "LITERAL" ? Number(count.value) : Number.NaN;
  const isNavigable = name === "FIRST" || name === "LAST" ? offset >= 0 : offset === 0;
  return isNavigable ? offset : refuse("unsupported", `this offset in ${name} is not supported.`);
}

/** An aggregate over the rows of the one variable that its arguments name. */
function compileAggregate(
  call: Call,
  { variables, columns, setting }: PatternScope,
): (view: MatchView) => Value {
  let name = ANY_VARIABLE;
  visit(call, (part) => {
    if (part.kind === "PATTERN_INPUT_REF") name = part.alpha;
  });
  const variable = variables.indexOf(name);
  const code = new Code("aggregateArguments");
  const context = new ExpressionCode(code, columnsIn(js`row`, columns), setting);
  const args = call.operands.map((operand) =>
    rewrite(operand, (part) =>
      part.kind === "PATTERN_INPUT_REF" ? { ...part, kind: "INPUT_REF" } : undefined,
    ),
  );
  code.line(js`return ${passingRow(args.map((argument) => context.generate(argument)))};`);
  const argumentsOf = code.compile<(row: Row) => Row>([js`row`]);
  const argList = args.map((_, index) => index);
  const calls = [
    {
      name: undefined,
      function: call.name,
      argList,
      filterArg: -1,
      distinct: false,
      ignoreNulls: false,
      type: call.type,
    },
  ];
  const aggregation = new Aggregation(
    { columns: args.map(({ type }) => ({ name: "", type })), calls },
    setting,
  );
  const [blank, add, resultOf] = [
    aggregation.compileBlank(),
    aggregation.compileStep("add"),
    aggregation.compileResult(),
  ];
  return (view) => {
    const total = blank();
    const [start, length] = [view.startOf(variable), view.lengthOf(variable)];
    for (let offset = 0; offset < length; offset++) add(total, argumentsOf(view.rows.at(start + offset)!));
    return resultOf(total)[0]!;
  };
}

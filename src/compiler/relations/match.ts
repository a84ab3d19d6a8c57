// matchRecognize: its functions are lowered as if each variable's row were further columns, and then restated.

import { concerning, quote, refuse } from "../../plan/diagnostics.js";
import { type Call, type Expression, inputsOf, literal, replaceInputs } from "../../plan/expressions.js";
import { typedCall } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import { ANY_VARIABLE, type PatternTerm } from "../../plan/nodes/match-nodes.js";
import { lineageOf } from "../../plan/state/lineage.js";
import {
  BOOLEAN,
  type DataType,
  INT,
  INTERVAL,
  isProcessingTime,
  isTimeAttribute,
  withNullability,
  withoutAttribute,
} from "../../plan/types.js";
import type { MatchStep } from "../../sdk/steps.js";
import type { MetricCall, Metrics } from "../lowering/aggregate-functions.js";
import { plain } from "../lowering/coercion.js";
import { lowerColumns, lowerCondition, rowValue } from "../lowering/lower.js";
import type { Abstract, Sql } from "../lowering/values.js";
import { type Pins, pinnedName } from "./context.js";
import {
  draftNode,
  indexOfColumn,
  namesOf,
  placeText,
  project,
  type Relation,
  rowOfRelation,
} from "./relation.js";
import { columnRefs, StoredColumns } from "./stored-columns.js";
import { timeColumn } from "./time.js";

const UNTYPED: DataType = { kind: "NULL", nullable: true };

function patternCall(name: string, type: DataType, ...operands: Expression[]): Call {
  return { kind: "CALL", name, operands, type };
}

const nameLiteral = (name: string): Expression =>
  literal(name, { kind: "CHAR", length: name.length, nullable: false });
const whole = (value: number): Expression => literal(String(Number.isFinite(value) ? value : -1), INT);

function patternOf(terms: readonly PatternTerm[]): Expression {
  const parts = terms.map(({ name, least, most, isReluctant }) =>
    least === 1 && most === 1
      ? nameLiteral(name)
      : patternCall(
          "PATTERN_QUANTIFIER",
          UNTYPED,
          nameLiteral(name),
          whole(least),
          whole(most),
          literal(isReluctant, BOOLEAN),
        ),
  );
  return parts.reduce((before, part) => patternCall("PATTERN_CONCAT", UNTYPED, before, part));
}

function afterOf({ skip }: MatchStep): Expression {
  if ("variable" in skip) return patternCall(`SKIP TO ${skip.to}`, UNTYPED, nameLiteral(skip.variable));
  const symbol = literal(skip.to === "NEXT_ROW" ? "SKIP_TO_NEXT_ROW" : "SKIP_PAST_LAST_ROW", {
    kind: "SYMBOL",
    nullable: false,
  });
  return { ...symbol, symbol: "MATCH_RECOGNIZE_AFTER_OPTION" };
}

/** The rows of all the variables side by side, and after them the aggregate calls. */
class MatchedRows {
  readonly metrics: Metrics;
  private readonly width: number;

  constructor(
    private readonly terms: readonly PatternTerm[],
    private readonly input: Relation,
    time: DataType,
  ) {
    this.width = columnsOf(input.node).length;
    this.metrics = { inputWidth: terms.length * this.width, calls: [], place: "a pattern", time };
  }

  rowOf(variable: number, isThere: boolean): Abstract {
    const columns = [...rowOfRelation(this.input)].map(([name, value], index): [string, Sql] => {
      const type = withNullability(withoutAttribute(value.expression.type), true);
      return [
        name,
        {
          ...value,
          expression: { kind: "INPUT_REF", index: variable * this.width + index, type },
          isPresent: isThere && value.isPresent,
        },
      ];
    });
    return rowValue(new Map(columns));
  }

  /** As the condition of the variable `current` sees them. The measures come after the last. */
  seenFrom(current: number): Abstract {
    const isThere = ({ least }: PatternTerm, variable: number): boolean =>
      variable === current || (variable < current && least > 0);
    return rowValue(
      new Map(this.terms.map((term, variable) => [term.name, this.rowOf(variable, isThere(term, variable))])),
    );
  }

  /** The columns of the input that the expressions read. */
  columnsIn(values: readonly Expression[]): Expression[] {
    const all = [...values, ...this.metrics.calls.flatMap(({ args }) => args)];
    return [...inputsOf(all)]
      .filter((index) => index < this.metrics.inputWidth)
      .map((index) => this.storedAs(index));
  }

  /** Flink takes a NOT NULL column for present even in a row that is not there. */
  private storedAs(index: number): Expression {
    const column = plain(columnRefs(this.input)[index % this.width]!);
    return column.type.nullable ? column : typedCall("CAST", withNullability(column.type, true), column);
  }

  restate(value: Expression, stored: StoredColumns): Expression {
    return replaceInputs(value, ({ index, type }) => {
      if (index >= this.metrics.inputWidth)
        return this.restateCall(this.metrics.calls[index - this.metrics.inputWidth]!, stored);
      const position = stored.positionOf(this.storedAs(index));
      const alpha = this.terms[Math.floor(index / this.width)]!.name;
      return { kind: "PATTERN_INPUT_REF", alpha, index: position, type };
    });
  }

  private matchTime(type: DataType, { fields }: StoredColumns): Expression {
    if (isProcessingTime(type)) return patternCall("MATCH_PROCTIME", type);
    // Flink needs the column to see that it has a zone.
    const index = fields.findIndex((field) => isTimeAttribute(field.type));
    const column = { kind: "PATTERN_INPUT_REF", alpha: ANY_VARIABLE, index, type } as const;
    return patternCall(
      "MATCH_ROWTIME",
      type,
      ...(type.kind === "TIMESTAMP_LTZ" && index >= 0 ? [column] : []),
    );
  }

  private restateCall(
    { function: name, args: [argument, offset = whole(0)], distinct, filter, type }: MetricCall,
    stored: StoredColumns,
  ): Expression {
    if (name === "MATCH_ROWTIME") return this.matchTime(type, stored);
    const variables = new Set(
      [...inputsOf(argument ? [argument] : [])].map((index) => Math.floor(index / this.width)),
    );
    if (variables.size !== 1 || distinct || filter) {
      refuse(
        "misplaced-aggregate",
        "in a pattern, an aggregate takes a value of one variable, with neither where nor distinct.",
        { hint: "Write it as count(m.small.id)." },
      );
    }
    const operand = this.restate(argument!, stored);
    if (name !== "FIRST_VALUE" && name !== "LAST_VALUE") return patternCall(name, type, operand);
    return patternCall(name === "FIRST_VALUE" ? "FIRST" : "LAST", type, operand, offset);
  }
}

export function match(step: MatchStep, input: Relation, pins: Pins): Relation {
  const { terms, at } = step;
  const time = timeColumn(input, step.orderBy, "matchRecognize");
  const matched = new MatchedRows(terms, input, time.type);
  const conditions = [...step.define].map(([name, test]) => {
    const variable = terms.findIndex((term) => term.name === name);
    const lowered = concerning(`the definition of ${quote(name)}`, () =>
      lowerCondition(test, [matched.rowOf(variable, true), matched.seenFrom(variable)], matched.metrics),
    );
    return [name, lowered] as const;
  });
  const selection = lowerColumns(step.select, [matched.seenFrom(terms.length)], matched.metrics);
  const repeated = step.partitionBy.find((name) => selection.has(name));
  if (repeated !== undefined)
    refuse("duplicate-column", `the result has two columns named ${quote(repeated)}.`, {
      hint: "The keys are in the result already.",
    });

  const results = [...selection.values()].map(({ expression }) =>
    expression.kind === "INPUT_REF" ? expression : plain(expression),
  );
  const keyColumns = step.partitionBy.map((name) => columnRefs(input)[indexOfColumn(input, name)]!);
  const stored = new StoredColumns(
    input,
    [...matched.columnsIn([...conditions.map(([, test]) => test), ...results]), ...keyColumns],
    [time],
    at,
  );
  const partition = stored.keyPositions(step.partitionBy);
  const measures = new Map(results.map((value, index) => [`$m${index}`, matched.restate(value, stored)]));
  const matchSpec = {
    pattern: patternOf(terms),
    patternDefinitions: new Map(conditions.map(([name, test]) => [name, matched.restate(test, stored)])),
    measures,
    after: afterOf(step),
    subsets: new Map(),
    allRows: false,
    partition,
    orderBy: [{ index: stored.positionOf(time), isAscending: true, nullIsLast: false }],
    interval: step.within === undefined ? undefined : literal(String(step.within), INTERVAL),
  };
  const columns = [
    ...partition.map((index) => stored.fields[index]!),
    ...[...measures].map(([name, { type }]) => ({ name, type })),
  ];
  const node = draftNode(
    "stream-exec-match_1",
    [stored.relation.node],
    columns,
    { matchSpec },
    at,
    new Map(pinnedName(pins)),
  );
  const notTimeBecause = `the pattern at ${placeText(at)} made it an ordinary timestamp`;
  const facts = [
    ...partition.map((index) => stored.relation.facts[index]!),
    ...[...selection.values()].map(({ isPresent, expression }) => ({
      isPresent,
      isFragile: expression.type.kind === "DECIMAL",
      notTimeBecause,
    })),
  ];
  const result: Relation = {
    node,
    facts,
    lineage: lineageOf(node, [stored.relation.lineage]),
    updates: undefined,
    uniqueKey: undefined,
  };
  const row = [...rowOfRelation(result).values()];
  const keys = step.partitionBy.map((name) => [name, row[namesOf(result).indexOf(name)]!] as const);
  return project(
    result,
    [...keys, ...[...selection.keys()].map((name, index) => [name, row[partition.length + index]!] as const)],
    at,
  );
}

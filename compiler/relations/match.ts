// Pattern matching. Its expressions come as if each variable's row were further columns, and are then restated.

import { quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { type Call, type Expression, inputsOf, literal, replaceInputs } from "../../plan/expressions.js";
import { typedCall } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import { ANY_VARIABLE, type PatternTerm, type SkipStrategy } from "../../plan/nodes/match-nodes.js";
import type { SortField } from "../../plan/nodes/specs.js";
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
import { plain } from "../expressions/coercion.js";
import type { MetricCall } from "../expressions/metrics.js";
import { type Pins, pinnedName } from "./context.js";
import {
  allColumns,
  type Column,
  draftNode,
  namesOf,
  placeText,
  project,
  type Relation,
} from "./relation.js";
import { columnRefs, StoredColumns } from "./stored-columns.js";
import { timeColumn } from "./time.js";

export interface Match {
  readonly partition: readonly number[];
  readonly time: number;
  /** The order of rows that have the same time. */
  readonly ties?: readonly SortField[] | undefined;
  readonly terms: readonly PatternTerm[];
  /** Those of `terms`, unless it also has the one that stands for all. */
  readonly variables?: readonly string[] | undefined;
  readonly within: number | undefined;
  readonly skip: SkipStrategy;
  readonly metrics: readonly MetricCall[];
  /** These two are over the `variableColumns` of each variable in turn, and after them one column for each metric. */
  readonly definitions: readonly (readonly [variable: string, condition: Expression])[];
  readonly selection: readonly Column[];
  readonly at: SourceLocation | undefined;
}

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

function afterOf({ skip }: Match): Expression {
  if ("variable" in skip) return patternCall(`SKIP TO ${skip.to}`, UNTYPED, nameLiteral(skip.variable));
  const symbol = literal(skip.to === "NEXT_ROW" ? "SKIP_TO_NEXT_ROW" : "SKIP_PAST_LAST_ROW", {
    kind: "SYMBOL",
    nullable: false,
  });
  return { ...symbol, symbol: "MATCH_RECOGNIZE_AFTER_OPTION" };
}

/** The row that a variable has matched. `isThere` says whether it is sure to have one. */
export function variableColumns(input: Relation, variable: number, isThere: boolean): Column[] {
  const columns = allColumns(input);
  return columns.map(({ name, expression, isPresent }, index) => ({
    name,
    expression: {
      kind: "INPUT_REF",
      index: variable * columns.length + index,
      type: withNullability(withoutAttribute(expression.type), true),
    },
    isPresent: isThere && isPresent,
  }));
}

/** The rows of all the variables side by side, and after them the aggregate calls. */
class MatchedRows {
  private readonly width: number;
  private readonly firstMetric: number;

  constructor(
    private readonly variables: readonly string[],
    private readonly input: Relation,
    private readonly metrics: readonly MetricCall[],
  ) {
    this.width = columnsOf(input.node).length;
    this.firstMetric = variables.length * this.width;
  }

  /** The columns of the input that the expressions read. */
  columnsIn(values: readonly Expression[]): Expression[] {
    const all = [...values, ...this.metrics.flatMap(({ args }) => args)];
    return [...inputsOf(all)]
      .filter((index) => index < this.firstMetric)
      .map((index) => this.storedAs(index));
  }

  /** Flink takes a NOT NULL column for present even in a row that is not there. */
  private storedAs(index: number): Expression {
    const column = plain(columnRefs(this.input)[index % this.width]!);
    return column.type.nullable ? column : typedCall("CAST", withNullability(column.type, true), column);
  }

  restate(value: Expression, stored: StoredColumns): Expression {
    return replaceInputs(value, ({ index, type }) => {
      if (index >= this.firstMetric) return this.restateCall(this.metrics[index - this.firstMetric]!, stored);
      const position = stored.positionOf(this.storedAs(index));
      const alpha = this.variables[Math.floor(index / this.width)]!;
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
    if (name === "COUNT" && !argument && !filter && this.variables.includes(ANY_VARIABLE))
      return patternCall(name, type);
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

/** Gives the keys, and then the selection. */
export function match(input: Relation, step: Match, pins: Pins): Relation {
  const { terms, definitions: conditions, selection, at } = step;
  const time = timeColumn(input, step.time, "matchRecognize");
  const matched = new MatchedRows(step.variables ?? terms.map(({ name }) => name), input, step.metrics);
  const keyNames = step.partition.map((index) => namesOf(input)[index]!);
  const repeated = keyNames.find((key) => selection.some(({ name }) => name === key));
  if (repeated !== undefined)
    refuse("duplicate-column", `the result has two columns named ${quote(repeated)}.`, {
      hint: "The keys are in the result already.",
    });

  const results = selection.map(({ expression }) =>
    expression.kind === "INPUT_REF" ? expression : plain(expression),
  );
  const { ties = [] } = step;
  const keyColumns = [...step.partition, ...ties.map(({ index }) => index)].map(
    (index) => columnRefs(input)[index]!,
  );
  const stored = new StoredColumns(
    input,
    [...matched.columnsIn([...conditions.map(([, test]) => test), ...results]), ...keyColumns],
    [time],
    at,
  );
  const partition = stored.keyPositions(step.partition);
  const measures = new Map(results.map((value, index) => [`$m${index}`, matched.restate(value, stored)]));
  const matchSpec = {
    pattern: patternOf(terms),
    patternDefinitions: new Map(conditions.map(([name, test]) => [name, matched.restate(test, stored)])),
    measures,
    after: afterOf(step),
    subsets: new Map(),
    allRows: false,
    partition,
    orderBy: [
      { index: stored.positionOf(time), isAscending: true, nullIsLast: false },
      ...ties.map((key) => ({ ...key, index: stored.positionOfColumn(key.index) })),
    ],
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
    ...selection.map(({ isPresent, expression }) => ({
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
  const found = allColumns(result);
  const keys = step.partition.map((index) => found[partition.indexOf(stored.positionOfColumn(index))]!);
  const measured = selection.map(({ name }, index) => ({ ...found[partition.length + index]!, name }));
  return project(result, [...keys, ...measured], at);
}

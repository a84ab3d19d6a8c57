// What a node does to its rows, in words. `explain` shows these, and state identities hash them, so they are frozen.

import { printExpression, printName } from "./expression-text.js";
import type { Expression } from "./expressions.js";
import { inputColumns } from "./graph.js";
import type { AggregateCall } from "./nodes/aggregate-calls.js";
import { keylessJoin } from "./nodes/batch-nodes.js";
import type { NodeOf, PlanNode } from "./nodes/index.js";
import { addedValues, lookedUpFields, lookupKeysOf } from "./nodes/lookup-nodes.js";
import { type MatchSpec, patternTerms, skipStrategy } from "./nodes/match-nodes.js";
import { boundOffset, type FrameBound, type OverSpec } from "./nodes/over-nodes.js";
import type { RankRange } from "./nodes/rank-nodes.js";
import { correlatedCall } from "./nodes/row-nodes.js";
import type { JoinSpec, SortField } from "./nodes/specs.js";
import { printWindow, type Windowing, windowColumn } from "./nodes/windows.js";
import { tableName } from "./tables.js";
import { printType } from "./type-text.js";

/** Spells a column. Those of a second input come after those of the first. */
type Spelling = (index: number) => string;

export interface Operation {
  /** The columns by which its state is keyed. */
  readonly keys: readonly number[];
  readonly parts: readonly string[];
}

export function printAggregateCall(
  { function: name, distinct, argList, filterArg }: AggregateCall,
  column: Spelling,
): string {
  const filter = filterArg >= 0 ? ` FILTER ${column(filterArg)}` : "";
  return `${name}(${distinct ? "DISTINCT " : ""}${argList.map(column).join(", ") || "*"})${filter}`;
}

/** Undefined for a source, a sink, an aggregate, and a node that only computes or passes on rows. */
export function operationOf(node: PlanNode, column: Spelling): Operation | undefined {
  const words = new Words(column, node.inputs[0] ? inputColumns(node).length : 0);
  switch (node.type) {
    case "stream-exec-join_1":
    case "batch-exec-join_1":
      return words.join(node.joinSpec);
    case "batch-exec-nested-loop-join_1":
      return words.join(keylessJoin(node));
    case "stream-exec-interval-join_1": {
      const { joinSpec, windowBounds: bounds } = node.intervalJoinSpec;
      const gap = `${column(bounds.leftTimeIndex)} - ${words.right(bounds.rightTimeIndex)}`;
      return words.join(joinSpec, `${gap} from ${bounds.leftLowerBound} to ${bounds.leftUpperBound} ms`);
    }
    case "stream-exec-temporal-join_1":
      return words.join(node.joinSpec, `as of ${column(node.leftTimeAttributeIndex)}`);
    case "stream-exec-lookup-join_1":
    case "batch-exec-lookup-join_1":
      return lookupOperation(node, column);
    case "stream-exec-window-join_1":
      return words.join(node.joinSpec, words.window(node.leftWindowing));
    case "stream-exec-rank_1":
    case "stream-exec-limit_1":
    case "stream-exec-sort-limit_1":
      return {
        keys: node.partition,
        parts: [...words.order(node.orderBy), words.ranks(node.rankRange), node.rankStrategy.type],
      };
    case "stream-exec-window-rank_1":
      return {
        keys: node.partitionSpec,
        parts: [words.window(node.windowing), ...words.order(node.sortSpec), words.ranks(node.rankRange)],
      };
    case "stream-exec-deduplicate_1": {
      const kept = `${node.keepLastRow ? "last" : "first"} by ${node.isRowtime ? "event time" : "arrival"}`;
      return { keys: node.uniqueKeys, parts: [kept, ...(node.outputInsertOnly ? ["once"] : [])] };
    }
    case "stream-exec-window-deduplicate_1":
      return {
        keys: node.partitionKeys,
        parts: [
          words.window(node.windowing),
          `${node.keepLastRow ? "last" : "first"} by ${column(node.orderKey)}`,
        ],
      };
    case "stream-exec-changelog-normalize_1":
      return { keys: node.uniqueKeys, parts: words.where(node.filterCondition) };
    case "stream-exec-temporal-sort_1":
      return { keys: [], parts: words.order(node.orderBy) };
    case "batch-exec-sort_1":
      return { keys: [], parts: words.order(node.sortSpec) };
    case "batch-exec-limit_1":
    case "batch-exec-sort-limit_1": {
      const rows = words.ranks({
        type: "Constant",
        start: node.isGlobal ? node.limitStart + 1 : 1,
        end: node.limitEnd,
      });
      return { keys: [], parts: [...words.order("sortSpec" in node ? node.sortSpec : []), rows] };
    }
    case "batch-exec-rank_1": {
      const ranks = words.ranks({ type: "Constant", start: node.rankStart, end: node.rankEnd });
      return {
        keys: node.partitionFields,
        parts: [`order by ${node.sortFields.map(column).join(", ")}`, ranks],
      };
    }
    case "stream-exec-window-table-function_1":
    case "batch-exec-window-table-function_1": {
      const { window } = node.windowing;
      return {
        keys: window.type === "SessionWindow" ? window.partition_key_indices : [],
        parts: [words.window(node.windowing)],
      };
    }
    case "stream-exec-over-aggregate_1":
    case "batch-exec-over-aggregate_1":
      return words.over(node.overSpec);
    case "stream-exec-match_1":
    case "batch-exec-match_1":
      return words.match(node.matchSpec);
    case "stream-exec-process-table-function_1": {
      const { user, input, keyCount, time } = node.functionCall;
      const columns = [...input.fields.keys()];
      return {
        keys: columns.slice(0, keyCount),
        parts: [
          `${user.name}(${columns.slice(keyCount).map(column).join(", ")}) keeping ${printType(user.state!)}`,
          ...(time === undefined ? [] : [`in the time of ${column(time)}`]),
        ],
      };
    }
    case "stream-exec-expand_1":
    case "batch-exec-expand_1":
      return {
        keys: [],
        parts: node.projects.map((values) => `(${values.map((value) => words.of(value)).join(", ")})`),
      };
    case "stream-exec-correlate_1":
    case "batch-exec-correlate_1":
      return {
        keys: [],
        parts: [
          `${node.joinType.toLowerCase()} ${words.of(correlatedCall(node.functionCall, inputColumns(node)))}`,
        ],
      };
    default:
      return undefined;
  }
}

type AnyLookup = NodeOf<`${"stream" | "batch"}-exec-lookup-join_1`>;

function foundColumn(node: AnyLookup): Spelling {
  return (index) =>
    `${tableName(node.temporalTable.lookupTableSource.table)}.${printName(lookedUpFields(node)[index]!.name)}`;
}

/** One of the columns that a lookup join adds. */
export function addedText(node: AnyLookup, position: number): string {
  return printExpression(addedValues(node)[position]!, foundColumn(node));
}

function lookupOperation(node: AnyLookup, column: Spelling): Operation {
  const input = inputColumns(node);
  const joined: Spelling = (index) =>
    index < input.length ? column(index) : addedText(node, index - input.length);
  const keys = lookupKeysOf(node, input).map(
    ([key, value]) => `${foundColumn(node)(key)} = ${printExpression(value, column)}`,
  );
  const tests = [node.preFilterCondition, node.joinCondition].flatMap((test) =>
    test ? printExpression(test, joined) : [],
  );
  if (node.filterOnTemporalTable) tests.push(printExpression(node.filterOnTemporalTable, foundColumn(node)));
  return {
    keys: [],
    parts: [
      node.joinType.toLowerCase(),
      `matching ${keys.sort().join(", ")}`,
      ...tests.map((test) => `where ${test}`),
    ],
  };
}

class Words {
  constructor(
    private readonly column: Spelling,
    private readonly leftWidth: number,
  ) {}

  of(expression: Expression): string {
    return printExpression(expression, this.column);
  }

  right(index: number): string {
    return this.column(this.leftWidth + index);
  }

  where(condition: Expression | undefined): string[] {
    return condition ? [`where ${this.of(condition)}`] : [];
  }

  order(fields: readonly SortField[]): string[] {
    const keys = fields.map(
      ({ index, isAscending, nullIsLast }) =>
        `${this.column(index)}${isAscending ? "" : " DESC"}${nullIsLast === isAscending ? ` NULLS ${nullIsLast ? "LAST" : "FIRST"}` : ""}`,
    );
    return keys.length > 0 ? [`order by ${keys.join(", ")}`] : [];
  }

  ranks(range: RankRange): string {
    return range.type === "Constant"
      ? `rows ${range.start} to ${range.end}`
      : `rows 1 to ${this.column(range.endIndex)}`;
  }

  window(windowing: Windowing): string {
    return `${printWindow(windowing.window)} on ${this.column(windowColumn(windowing))}`;
  }

  join(spec: JoinSpec, ...timing: string[]): Operation {
    const others = spec.rightKeys.map(
      (key, index) => `${this.right(key)}${spec.filterNulls[index] ? "" : " OR NULL"}`,
    );
    const matching = others.length > 0 ? [`matching ${others.join(", ")}`] : [];
    return {
      keys: spec.leftKeys,
      parts: [spec.joinType.toLowerCase(), ...matching, ...timing, ...this.where(spec.nonEquiCondition)],
    };
  }

  over(spec: OverSpec): Operation {
    const argument: Spelling = (index) =>
      index < this.leftWidth ? this.column(index) : this.of(spec.constants[index - this.leftWidth]!);
    const bound = (limit: FrameBound): string =>
      limit.kind === "BOUNDED_WINDOW"
        ? `${this.of(boundOffset(spec, limit))} ${limit.isPreceding ? "preceding" : "following"}`
        : limit.kind.toLowerCase().replace("_", " ");
    const parts = spec.groups.flatMap((group) => [
      ...this.order(group.orderBy),
      `${group.isRows ? "rows" : "range"} from ${bound(group.lowerBound)} to ${bound(group.upperBound)}`,
      `compute ${group.aggCalls.map((call) => printAggregateCall(call, argument)).join(", ")}`,
      ...group.aggCalls.flatMap(({ user }) => (user?.state ? `keeping ${printType(user.state)}` : [])),
    ]);
    return { keys: spec.partition, parts };
  }

  match(spec: MatchSpec): Operation {
    const terms = patternTerms(spec.pattern).map(({ name, least, most, isReluctant }) => {
      const times = least === 1 && most === 1 ? "" : `{${least},${Number.isFinite(most) ? most : ""}}`;
      return `${printName(name)}${times}${isReluctant ? "?" : ""}`;
    });
    const definitions = [...spec.patternDefinitions].map(
      ([name, condition]) => `${printName(name)} as ${this.of(condition)}`,
    );
    const skip = Object.values(skipStrategy(spec)).join(" ");
    const within = spec.interval ? [`within ${this.of(spec.interval)}`] : [];
    const parts = [
      ...this.order(spec.orderBy),
      `pattern ${terms.join(" ")}`,
      ...within,
      ...definitions.sort(),
      `skip to ${skip}`,
    ];
    return { keys: spec.partition, parts };
  }
}

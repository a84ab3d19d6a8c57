// Generates the code that folds rows into an entry and reads its results, for any aggregate node.
import type { AggregateFunctionName } from "../../plan/functions/aggregate.js";
import { inputColumns } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import { type AggregateNode, callRetracts } from "../../plan/nodes/aggregates.js";
import { BIGINT, type DataType } from "../../plan/types.js";
import { type Entry, plainField, type StateField } from "../state/state.js";
import type { Row } from "../values/value.js";
import type { Zone } from "../values/zones.js";
import { type Accumulator, accumulators } from "./accumulators.js";
import { anyNull, Code, codesOf, type Operand } from "./code.js";
import { type DistinctGroup, distinctField, distinctGroups, distinctTests } from "./distinct.js";
import { ExpressionCode } from "./expressions.js";

interface Metric {
  readonly call: AggregateCall;
  readonly accumulator: Accumulator;
  /** Positions among the entry's fields. */
  readonly fields: readonly number[];
}

/** The number of rows in a group. A group of none has no result. */
export function rowCount(entry: Entry): number {
  return entry.f0 as number;
}

export class Aggregation {
  readonly fields: StateField[] = [plainField("rows", 0)];
  readonly keyTypes: readonly DataType[];
  private readonly metrics: readonly Metric[];
  private readonly distinct: readonly { readonly group: DistinctGroup; readonly field: number }[];

  constructor(
    private readonly node: AggregateNode,
    private readonly zone: Zone,
  ) {
    const columns = inputColumns(node);
    this.keyTypes = node.grouping.map((index) => columns[index]!.type);
    this.metrics = node.aggCalls.map((call, metric) => {
      const retracts = callRetracts(node, metric);
      const input = columns[call.argList[0] ?? -1]?.type ?? BIGINT;
      const accumulator = accumulators[call.function as AggregateFunctionName]({
        input,
        result: call.type,
        retracts,
      });
      const place = ({ initial, parts }: StateField): number =>
        this.fields.push({ initial, parts: parts.map((part) => ({ ...part, metric })) }) - 1;
      return { call, accumulator, fields: accumulator.fields.map(place) };
    });
    this.distinct = distinctGroups(node.aggCalls, (metric) => callRetracts(node, metric)).map((group) => ({
      group,
      field: this.fields.push(distinctField(group)) - 1,
    }));
  }

  keyOf(columns: readonly Operand[]): string[] {
    return this.node.grouping.map((index) => columns[index]!.code);
  }

  /** `kind` is the code for the row's change kind. */
  update(entry: string, kind: string, columns: readonly Operand[], code: Code): void {
    const apply = (step: "add" | "retract"): void => this.apply(step, entry, columns, code);
    if (!this.node.needRetraction) {
      apply("add");
      return;
    }
    code.block(`if ((${kind} & 1) === 0)`, () => apply("add"));
    // The row's group may have expired, or be older than this operator.
    code.block(`else if (${entry}.f0 > 0)`, () => apply("retract"));
  }

  /** A function that gives a group's row: its keys, which start at `firstKey` in the entry, and its results. */
  compileResult(firstKey: number): (entry: Entry) => Row {
    const code = new Code("resultOfGroup");
    const context = new ExpressionCode(code, [], this.zone);
    const keys = this.keyTypes.map((_, index) => `entry.k${firstKey + index}`);
    const results = this.metrics.map(({ accumulator, fields }) =>
      accumulator.result(fieldsOf("entry", fields), context),
    );
    code.line(`return [${[...keys, ...codesOf(results)].join(", ")}];`);
    return code.compile(["entry"]);
  }

  private apply(step: "add" | "retract", entry: string, columns: readonly Operand[], code: Code): void {
    const context = new ExpressionCode(code, columns, this.zone);
    code.line(`${entry}.f0${step === "add" ? "++" : "--"};`);
    const tests = this.metrics.map(({ call }) => admits(call, columns));
    for (const { group, field } of this.distinct) {
      const admitted = group.metrics.map((metric) => tests[metric]!);
      distinctTests(group, `${entry}.f${field}`, step, columns, admitted, code).forEach((test, index) => {
        tests[group.metrics[index]!] = test;
      });
    }
    this.metrics.forEach(({ call, accumulator, fields }, metric) => {
      const value = { ...(columns[call.argList[0] ?? -1] ?? context.literal(1, BIGINT)), nullable: false };
      code.block(`if (${tests[metric]})`, () => accumulator[step](fieldsOf(entry, fields), value, context));
    });
  }
}

/** Code that tests whether a call takes the row: its filter passes, and no argument is null. */
function admits({ argList, filterArg }: AggregateCall, columns: readonly Operand[]): string {
  const isNull = anyNull(argList.map((index) => columns[index]!));
  const tests = [filterArg >= 0 && `${columns[filterArg]!.code} === true`, isNull && `!(${isNull})`];
  return tests.filter(Boolean).join(" && ") || "true";
}

function fieldsOf(entry: string, positions: readonly number[]): string[] {
  return positions.map((position) => `${entry}.f${position}`);
}

// Generates the code that folds rows into an entry and reads its results, for any aggregate node.
import type { AggregateFunctionName } from "../../plan/functions/aggregate.js";
import { inputColumns } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import { type AggregateNode, callRetracts } from "../../plan/nodes/aggregates.js";
import { BIGINT, type DataType, isNested } from "../../plan/types.js";
import { DistinctSet } from "../state/distinct-set.js";
import type { Entry, StateField } from "../state/state.js";
import { detach, type Row, type Value, valueKey } from "../values/value.js";
import type { Zone } from "../values/zones.js";
import { type Accumulator, accumulators } from "./accumulators.js";
import { anyNull, Code, codesOf, type Operand } from "./code.js";
import { ExpressionCode } from "./expressions.js";

interface Metric {
  readonly call: AggregateCall;
  readonly accumulator: Accumulator;
  readonly retracts: boolean;
  /** Positions among the entry's fields. */
  readonly fields: readonly number[];
  readonly seen: number | undefined;
}

const toDistinctSet = (values?: Iterable<Value>): DistinctSet => new DistinctSet(values);
const DISTINCT_VALUES: StateField = { name: "seen", initial: toDistinctSet, revive: toDistinctSet };
const COUNTED_VALUES: StateField = { name: "seen", initial: () => new Map() };

/** The number of rows in a group. A group of none has no result. */
export function rowCount(entry: Entry): number {
  return entry.f0 as number;
}

export class Aggregation {
  readonly fields: StateField[] = [{ name: "rows", initial: 0 }];
  readonly keyTypes: readonly DataType[];
  private readonly metrics: readonly Metric[];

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
      const place = (field: StateField): number => this.fields.push({ ...field, metric }) - 1;
      const seen = call.distinct ? place(retracts ? COUNTED_VALUES : DISTINCT_VALUES) : undefined;
      return { call, accumulator, retracts, seen, fields: accumulator.fields.map(place) };
    });
  }

  keyOf(columns: readonly Operand[]): string[] {
    return this.node.grouping.map((index) => columns[index]!.code);
  }

  /** `kind` is the code for the row's change kind. */
  update(entry: string, kind: string, columns: readonly Operand[], code: Code): void {
    const context = new ExpressionCode(code, columns, this.zone);
    const apply = (step: "add" | "retract"): void => {
      code.line(`${entry}.f0${step === "add" ? "++" : "--"};`);
      for (const metric of this.metrics) this.applyMetric(metric, step, entry, columns, context);
    };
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

  private applyMetric(
    { call, accumulator, retracts, fields, seen }: Metric,
    step: "add" | "retract",
    entry: string,
    columns: readonly Operand[],
    context: ExpressionCode,
  ): void {
    const { code } = context;
    const args = call.argList.map((index) => columns[index]!);
    const isNull = anyNull(args);
    const tests = [
      call.filterArg >= 0 && `${columns[call.filterArg]!.code} === true`,
      isNull && `!(${isNull})`,
    ];
    if (seen !== undefined && (step === "add" || retracts)) {
      const counting = step === "add" ? countOccurrence : discountOccurrence;
      const [values, key] = [`${entry}.f${seen}`, distinctKey(args, code)];
      tests.push(retracts ? code.call(counting, values, key) : `${values}.add(${key})`);
    }
    const value = { ...(args[0] ?? context.literal(1, BIGINT)), nullable: false };
    code.block(`if (${tests.filter(Boolean).join(" && ") || "true"})`, () =>
      accumulator[step](fieldsOf(entry, fields), value, context),
    );
  }
}

function fieldsOf(entry: string, positions: readonly number[]): string[] {
  return positions.map((position) => `${entry}.f${position}`);
}

function distinctKey(args: readonly Operand[], code: Code): string {
  const isScalar = args.length === 1 && !isNested(args[0]!.type);
  return isScalar ? args[0]!.code : code.call(valueKey, `[${codesOf(args).join(", ")}]`);
}

/** True for the first occurrence. */
function countOccurrence(seen: Map<Value, number>, value: Value): boolean {
  const count = seen.get(value) ?? 0;
  seen.set(count === 0 ? detach(value) : value, count + 1);
  return count === 0;
}

/** True for the last occurrence. */
function discountOccurrence(seen: Map<Value, number>, value: Value): boolean {
  const count = seen.get(value) ?? 0;
  if (count <= 1) return seen.delete(value);
  seen.set(value, count - 1);
  return false;
}

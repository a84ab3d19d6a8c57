// The tests that a scan's rows must pass later anyway. A reader that makes them first need not decode the rest of a row.

import { conjunctsOf, type Expression, inputsOf, literal, replaceInputs } from "../../plan/expressions.js";
import { call } from "../../plan/functions/index.js";
import { columnsOf, consumersOf, type Plan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { nodeOptions, zoneName } from "../../plan/options/registry.js";
import { type Field, isText } from "../../plan/types.js";
import { Code, codesOf } from "../codegen/code.js";
import type { Setting } from "../codegen/expression-context.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { isRepeatable } from "../codegen/generators/volatile.js";
import { js } from "../codegen/js.js";
import { compileCondition } from "../codegen/rows.js";
import type { RowFilter, RowTest } from "../formats/row-filter.js";
import type { ChangeKind, Value } from "../values/value.js";
import { Zone } from "../values/zones.js";
import type { KeyFilters, KeySet } from "./batch/key-filters.js";

type Emit = (kind: ChangeKind, ...columns: Value[]) => void;

const MIRRORED: Readonly<Record<string, string>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=" };

/** A date or a number keeps its order as a wider one. Text does not. */
function keepsOrder(value: Expression): boolean {
  if (value.kind !== "CALL") return value.kind === "INPUT_REF";
  const [inner] = value.operands;
  const kinds = `${inner?.type.kind} ${value.type.kind}`;
  return (
    value.name === "CAST" &&
    inner!.kind === "INPUT_REF" &&
    /^(DATE TIMESTAMP|(TINY|SMALL)?INT (BIGINT|DOUBLE))$/.test(kinds)
  );
}

/** A condition on a row of two bounds, which holds if a value between them can pass a test. */
function betweenBounds(test: Expression): Expression | undefined {
  if (test.kind !== "CALL" || test.operands.length !== 2) return undefined;
  const [first, second] = test.operands as [Expression, Expression];
  const [subject, limit, name] =
    first.kind === "LITERAL" ? [second, first, MIRRORED[test.name]] : [first, second, test.name];
  if (!keepsOrder(subject)) return undefined;
  const [least, greatest] = [0, 1].map((index) => replaceInputs(subject, (input) => ({ ...input, index })));
  const reaches = (operator: string, value: Expression): Expression =>
    call(operator as "<", operator.startsWith("<") ? least! : greatest!, value);
  if (limit.kind === "LITERAL" && name === "=")
    return call("AND", reaches("<=", limit), reaches(">=", limit));
  if (limit.kind === "LITERAL")
    return name !== undefined && name in MIRRORED ? reaches(name, limit) : undefined;
  if (limit.kind !== "RANGES" || limit.nullAs === "TRUE") return undefined;
  const [lower, upper] = [limit.ranges[0]?.lower, limit.ranges.at(-1)?.upper];
  const ends = [
    lower && reaches(">=", literal(lower.value, limit.type)),
    upper && reaches("<=", literal(upper.value, limit.type)),
  ].filter((end) => end !== undefined);
  return ends.length === 2 ? call("AND", ...ends) : ends[0];
}

function conditionTest(test: Expression, fields: readonly Field[], setting: Setting): RowTest {
  const [columns, bounded] = [[...inputsOf([test])], betweenBounds(test)];
  const holds = bounded && compileCondition(bounded, [[fields[columns[0]!]!, fields[columns[0]!]!]], setting);
  return {
    columns,
    write: (row, code) => js`${new ExpressionCode(code, row, setting).generate(test).code} === true`,
    mayHold: holds && ((least, greatest) => holds([least, greatest])),
  };
}

function keyTest(column: number, set: KeySet): RowTest {
  return {
    columns: [column],
    isKnown: () => set.bits !== undefined,
    write: (row, code) => js`${code.constant(set)}.has(${row[column]!.code})`,
    mayHold: (least, greatest) =>
      (greatest as number) >= set.bits!.least && (least as number) <= set.bits!.greatest,
  };
}

export class ScanFilter {
  readonly keySets: readonly KeySet[];
  private readonly keyTests: readonly RowTest[];

  constructor(
    private readonly scan: PlanNode,
    private readonly plan: Plan,
    keyFilters: Pick<KeyFilters, "ofScan">,
    private readonly setting: Setting,
    private readonly passOver: (count: number) => void,
  ) {
    const keys = keyFilters.ofScan(scan);
    this.keySets = keys.map(({ set }) => set);
    this.keyTests = keys.map(({ column, set }) => keyTest(column, set));
  }

  /** `places` has the position of each of the scan's columns among a reader's, or -1. */
  among(places: readonly number[]): RowFilter {
    const fields = columnsOf(this.scan);
    const cost = ({ columns }: RowTest): number =>
      Number(columns.some((index) => isText(fields[index]!.type)));
    const placed = (own: RowTest): RowTest => ({
      ...own,
      columns: own.columns.map((index) => places[index]!),
      write: (row, code) =>
        own.write(
          places.map((place) => row[place]!),
          code,
        ),
    });
    let all: RowTest[] | undefined;
    return {
      passOver: this.passOver,
      tests: () => {
        all ??= [...this.keyTests, ...this.findConditions()].sort((a, b) => cost(a) - cost(b)).map(placed);
        return all.filter(({ columns, isKnown }) => !columns.includes(-1) && (isKnown?.() ?? true));
      },
    };
  }

  /** For a reader that has whole rows anyway: drops those that a join will. */
  withKeyTests(emit: Emit): Emit {
    if (this.keyTests.length === 0) return emit;
    const code = new Code("emitIfJoined");
    const row = columnsOf(this.scan).map(({ type }) => ({ code: code.name("column"), type, nullable: true }));
    for (const test of this.keyTests)
      code.line(js`if (!${test.write(row, code)}) return ${code.call(this.passOver, 1)};`);
    code.line(js`${code.call(emit, js`kind`, ...codesOf(row))};`);
    return code.compile([js`kind`, ...codesOf(row)]);
  }

  private findConditions(): RowTest[] {
    const [next, other] = consumersOf(this.plan.nodes).get(this.scan)!;
    if (next?.type !== "stream-exec-calc_1" || other) return [];
    const options = nodeOptions(this.setting.options, next.configuration);
    const setting = { ...this.setting, options, zone: Zone.named(zoneName(options)) };
    return conjunctsOf(next.condition)
      .filter((test) => inputsOf([test]).size > 0 && isRepeatable(test, false))
      .map((test) => conditionTest(test, columnsOf(this.scan), setting));
  }
}

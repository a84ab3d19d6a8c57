// Generates the code that folds rows into an entry and reads its results, for any node with aggregate calls.

import type { Expression } from "../../../plan/expressions.js";
import type { AggregateFunctionName } from "../../../plan/functions/aggregate.js";
import { inputColumns } from "../../../plan/graph.js";
import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import {
  type AggregateNode,
  callRetracts,
  groupingOf,
  takesRetractions,
} from "../../../plan/nodes/aggregates.js";
import { BIGINT, type DataType, type Field } from "../../../plan/types.js";
import { anyNull, Code, codesOf, type Operand } from "../../codegen/code.js";
import type { Setting } from "../../codegen/expression-context.js";
import { settingFor } from "../../codegen/expression-context.js";
import { ExpressionCode } from "../../codegen/expressions.js";
import { type Js, joinJs, js } from "../../codegen/js.js";
import { columnsIn, keyCodes, keyTypes } from "../../codegen/rows.js";
import { UserCaller } from "../../functions/user/callers.js";
import { compileBlank } from "../../state/entry-code.js";
import {
  type Entry,
  type KeyedState,
  plainField,
  type StateField,
  type StateSchema,
  type StateStore,
} from "../../state/state.js";
import type { Row } from "../../values/value.js";
import type { Accumulator } from "./accumulator.js";
import { accumulators } from "./accumulators.js";
import {
  type DistinctGroup,
  distinctField,
  distinctGroups,
  distinctTests,
  keptType,
  mergeDistinct,
} from "./distinct.js";
import { DistinctOverflow, type DistinctSet, GENERATION } from "./distinct-overflow.js";
import { userAccumulator } from "./user.js";

export interface AggregationSpec {
  readonly columns: readonly Field[];
  /** Literals that arguments count after the columns. */
  readonly constants?: readonly Expression[];
  readonly grouping?: readonly number[];
  readonly calls: readonly AggregateCall[];
  /** Whether rows may be taken back and, if so, whether a call must act on that. */
  readonly retracts?: ((metric: number) => boolean) | undefined;
  readonly merges?: boolean;
}

interface Metric {
  readonly call: AggregateCall;
  readonly input: DataType;
  readonly accumulator: Accumulator;
  /** The names of its fields in an entry. */
  readonly fields: readonly Js[];
}

/** The number of rows in a group. A group of none has no result. */
export function rowCount(entry: Entry): number {
  return entry.rows as number;
}

export class Aggregation {
  readonly fields: StateField[] = [plainField(js`rows`, 0)];
  readonly keyTypes: readonly DataType[];
  private readonly metrics: readonly Metric[];
  private readonly distinct: readonly { readonly group: DistinctGroup; readonly field: Js }[];
  private overflow: { readonly values: DistinctOverflow; readonly sets: readonly DistinctSet[] } | undefined;

  static of(node: AggregateNode, setting: Setting, merges = false): Aggregation {
    const retracts = takesRetractions(node)
      ? (metric: number): boolean => callRetracts(node, metric)
      : undefined;
    return new Aggregation(
      { columns: inputColumns(node), grouping: groupingOf(node), calls: node.aggCalls, retracts, merges },
      setting,
    );
  }

  constructor(
    private readonly spec: AggregationSpec,
    private readonly setting: Setting,
  ) {
    const {
      columns,
      constants = [],
      grouping = [],
      calls,
      retracts = (): boolean => false,
      merges = false,
    } = spec;
    this.keyTypes = keyTypes(columns, grouping);
    this.metrics = calls.map((call, metric) => {
      const input = [...columns, ...constants][call.argList[0] ?? -1]?.type ?? BIGINT;
      const own = { call, input, result: call.type, retracts: retracts(metric), merges };
      const types = call.argList.map((index) => [...columns, ...constants][index]!.type);
      const accumulator = call.user
        ? userAccumulator(new UserCaller(setting.functions, call.user, types, call.type), own)
        : accumulators[call.function as AggregateFunctionName](own);
      const place = ({ name, initial, parts }: StateField): Js =>
        this.addField({ name, initial, parts: parts.map((part) => ({ ...part, metric })) });
      return { call, input, accumulator, fields: accumulator.fields.map(place) };
    });
    const screened = this.metrics.map(({ call, accumulator }) =>
      accumulator.handlesDistinct ? { ...call, distinct: false } : call,
    );
    this.distinct = distinctGroups(screened, retracts).map((group) => ({
      group,
      field: this.addField(distinctField(group)),
    }));
  }

  /** Several metrics may have a field of one name, so each gets a number. */
  private addField(field: StateField): Js {
    const name = js`${field.name}_${this.fields.length}`;
    this.fields.push({ ...field, name });
    return name;
  }

  /** A table of groups that are never merged, whose DISTINCT sets can be of any size unless they expire. */
  newTable(schema: Omit<StateSchema, "key" | "fields">, state: StateStore): KeyedState {
    const { keyTypes: key, fields, spec } = this;
    if (this.distinct.length === 0) return state.keyed({ ...schema, key, fields });
    const table = state.keyed({
      ...schema,
      key,
      fields: [...fields, GENERATION],
      beforeStoring: (group) => values.moveLargeSets(group),
    });
    const sets = this.distinct.map(({ group, field }) => ({
      field,
      metrics: group.metrics,
      type: keptType(group, spec.columns),
      isCounted: group.retracts,
      // Nothing would free the values of a group that goes while it has some.
      mayMove: !schema.retention && (group.retracts || !spec.retracts),
    }));
    const values = new DistinctOverflow(table, key, sets, state);
    this.overflow = { values, sets };
    return table;
  }

  keyOf(columns: readonly Operand[]): Js[] {
    return keyCodes(columns, this.spec.grouping ?? []);
  }

  /** `kind` is the code for the row's change kind. */
  update(entry: Js, kind: Js, columns: readonly Operand[], code: Code): void {
    const apply = (step: "add" | "retract"): void => this.apply(step, entry, columns, code);
    if (!this.spec.retracts) {
      apply("add");
      return;
    }
    code.block(js`if ((${kind} & 1) === 0)`, () => apply("add"));
    // The row's group may have expired, or be older than this operator.
    code.block(js`else if (${entry}.rows > 0)`, () => apply("retract"));
  }

  compileStep(step: "add" | "retract"): (entry: Entry, row: Row) => void {
    const code = new Code(`${step}Row`);
    this.apply(step, js`entry`, columnsIn(js`row`, this.spec.columns), code);
    return code.compile([js`entry`, js`row`]);
  }

  /** A function that makes an empty group that is in no table. */
  compileBlank(): () => Entry {
    return compileBlank(this.fields);
  }

  /** A function that gives a group's row: its keys, which start at `firstKey` in `keyed`, and its results. */
  compileResult(firstKey = 0): (entry: Entry, keyed?: Entry) => Row {
    const code = new Code("resultOfGroup");
    const keys = this.keyTypes.map((_, index) => js`keyed.k${firstKey + index}`);
    const results = this.metrics.map(({ call, accumulator, fields }) =>
      accumulator.result(fieldsOf(js`entry`, fields), this.contextOf(call, code)),
    );
    code.line(js`return [${joinJs([...keys, ...codesOf(results)], ", ")}];`);
    return code.compile([js`entry`, js`keyed = entry`]);
  }

  /** A function that adds the rows of `other` to `entry`. */
  compileMerge(): (entry: Entry, other: Entry) => void {
    const code = new Code("mergeGroups");
    code.line(js`entry.rows += other.rows;`);
    const screened = new Set(this.distinct.flatMap(({ group }) => group.metrics));
    this.metrics.forEach(({ call, accumulator, fields }, metric) => {
      if (!screened.has(metric))
        accumulator.merge!(
          fieldsOf(js`entry`, fields),
          fieldsOf(js`other`, fields),
          this.contextOf(call, code),
        );
    });
    for (const { group, field } of this.distinct) {
      mergeDistinct(group, js`entry.${field}`, js`other.${field}`, code, (metric, value) => {
        const { call, accumulator, fields, input } = this.metrics[metric]!;
        accumulator.add(
          fieldsOf(js`entry`, fields),
          [{ code: value, type: input, nullable: false }],
          this.contextOf(call, code),
        );
      });
    }
    return code.compile([js`entry`, js`other`]);
  }

  /** Writes the code that adds a partial group to the entry that `open` gives for its key. Its calls are not DISTINCT. */
  mergePartial(partial: readonly Operand[], code: Code, open: (key: Js[]) => Js): void {
    const key = codesOf(partial);
    const others = key.splice(this.keyTypes.length);
    const entry = open(key);
    // The rows that it takes back may be older than this operator.
    code.block(js`if (${entry}.rows + ${others[0]} >= 0)`, () => {
      code.line(js`${entry}.rows += ${others[0]};`);
      for (const { call, accumulator, fields } of this.metrics) {
        const own = fields.map((field) => others[this.fields.findIndex(({ name }) => name === field)]!);
        accumulator.merge!(fieldsOf(entry, fields), own, this.contextOf(call, code));
      }
    });
  }

  private contextOf(call: AggregateCall, code: Code): ExpressionCode {
    return new ExpressionCode(code, [], settingFor(call, this.setting));
  }

  /** Writes the code that adds a row or takes one back, whatever the entry has. */
  apply(step: "add" | "retract", entry: Js, row: readonly Operand[], code: Code): void {
    const context = new ExpressionCode(code, row, this.setting);
    const columns = [...row, ...(this.spec.constants ?? []).map((constant) => context.generate(constant))];
    code.line(js`${entry}.rows${step === "add" ? "++" : "--"};`);
    const tests = this.metrics.map((metric) => admits(metric, columns));
    const { overflow } = this;
    for (const [place, { group, field }] of this.distinct.entries()) {
      const admitted = group.metrics.map((metric) => tests[metric]!);
      const whenMoved =
        overflow &&
        ((value: Js, amount: Js): Js =>
          js`${code.constant(overflow.values)}.${group.retracts ? js`count` : js`mark`}(${code.constant(overflow.sets[place]!)}, ${entry}, ${value}, ${amount})`);
      distinctTests(group, js`${entry}.${field}`, step, columns, admitted, code, whenMoved).forEach(
        (test, index) => {
          tests[group.metrics[index]!] = test;
        },
      );
    }
    this.metrics.forEach(({ call, accumulator, fields }, metric) => {
      const [first = context.literal(1, BIGINT), ...rest] = call.argList.map((index) => columns[index]!);
      const args = [accumulator.takesNulls ? first : { ...first, nullable: false }, ...rest];
      code.block(js`if (${tests[metric]})`, () =>
        accumulator[step](fieldsOf(entry, fields), args, this.contextOf(call, code)),
      );
    });
  }
}

/** Code that tests whether a call takes the row: its filter passes, and its value is not null. */
function admits({ call, accumulator }: Metric, columns: readonly Operand[]): Js {
  const values =
    call.function === "COUNT" ? call.argList : call.argList.slice(0, accumulator.takesNulls ? 0 : 1);
  const isNull = anyNull(values.map((index) => columns[index]!));
  const tests = [
    call.filterArg >= 0 && js`${columns[call.filterArg]!.code} === true`,
    isNull && js`!(${isNull})`,
  ];
  return (
    joinJs(
      tests.flatMap((test) => test || []),
      " && ",
    ) || js`true`
  );
}

function fieldsOf(entry: Js, names: readonly Js[]): Js[] {
  return names.map((name) => js`${entry}.${name}`);
}

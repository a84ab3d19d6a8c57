// What a stateful step reads of its input. The order comes from what the values mean, so that writing them in
// another order, or under other names, leaves the state as it is.
import { quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { expressionKey } from "../../plan/expression-text.js";
import { type Expression, inputRef } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { lineageOf, meaningOf, sortedByText } from "../../plan/state/lineage.js";
import { type Field, isTimeAttribute } from "../../plan/types.js";
import { plain } from "../expressions/coercion.js";
import {
  allColumns,
  type Column,
  type ColumnFacts,
  namesOf,
  placeText,
  project,
  type Relation,
} from "./relation.js";

export class StoredColumns {
  readonly relation: Relation;
  readonly fields: readonly Field[];
  private readonly positions = new Map<string, number>();

  /** A time attribute stays one only if it is among `times`. */
  constructor(
    private readonly input: Relation,
    values: readonly Expression[],
    times: readonly Expression[],
    at: SourceLocation | undefined,
  ) {
    const staysTime = new Set(times.map(expressionKey));
    const textOf = (value: Expression): string => meaningOf(value, input.lineage.columns).text;
    const byKey = [...new Map([...values, ...times].map((value) => [expressionKey(value), value]))];
    const distinct = sortedByText(byKey, ([, value]) => textOf(value));
    const named = new Map<string, Column>();
    for (const [key, value] of distinct) {
      let name = value.kind === "INPUT_REF" ? namesOf(input)[value.index]! : `$f${named.size}`;
      while (named.has(name)) name += "$";
      this.positions.set(key, named.size);
      const isPresent =
        value.kind === "INPUT_REF" ? input.facts[value.index]!.isPresent : !value.type.nullable;
      named.set(name, { name, expression: staysTime.has(key) ? value : plain(value), isPresent });
    }
    const relation = project(input, [...named.values()], at);
    const notTimeBecause = `the step at ${placeText(at)} made it an ordinary timestamp`;
    const facts = relation.facts.map((fact, index): ColumnFacts => {
      const wasTime = isTimeAttribute(distinct[index]![1].type);
      return wasTime ? { ...fact, notTimeBecause } : fact;
    });
    this.relation = { ...relation, facts };
    this.fields = columnsOf(relation.node);
  }

  /** Keeps every column. */
  static all(
    input: Relation,
    times: readonly Expression[],
    at: SourceLocation | undefined,
    ...more: Expression[]
  ): StoredColumns {
    return new StoredColumns(input, [...columnRefs(input), ...more], times, at);
  }

  positionOf(value: Expression): number {
    return this.positions.get(expressionKey(value))!;
  }

  /** Takes the position of one of the input's columns. */
  positionOfColumn(index: number): number {
    return this.positionOf(inputRef(columnsOf(this.input.node), index));
  }

  /** The positions of some keys, in the order of their meaning. */
  keyPositions(keys: readonly number[]): number[] {
    return [...new Set(keys.map((index) => this.positionOfColumn(index)))].sort((a, b) => a - b);
  }

  /** For a node that passes these columns on, and may add more. */
  through(node: PlanNode, added: readonly ColumnFacts[], changes: Partial<Relation>): Relation {
    const { facts, lineage, updates, window } = this.relation;
    return {
      node,
      facts: [...facts, ...added],
      lineage: lineageOf(node, [lineage]),
      updates,
      window,
      uniqueKey: undefined,
      isBatch: this.input.isBatch,
      ...changes,
    };
  }

  /** The input's own columns, by their names and in their order, in a relation that `through` gave. */
  originals(result: Relation): Column[] {
    const columns = allColumns(result);
    return namesOf(this.input).map((name, index) => ({ ...columns[this.positionOfColumn(index)]!, name }));
  }
}

export function columnRefs({ node }: Pick<Relation, "node">): Expression[] {
  return columnsOf(node).map((_, index) => inputRef(columnsOf(node), index));
}

export function checkNewName(input: Relation, name: string): void {
  if (namesOf(input).includes(name))
    refuse("duplicate-column", `the rows have a column ${quote(name)} already.`, {
      hint: "Choose another name, or drop it first.",
    });
}

export function checkNames(names: readonly string[]): void {
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated === undefined) return;
  refuse("duplicate-column", `the result has two columns named ${quote(repeated)}.`, {
    hint: "Keys and window bounds are in the result already. Leave it out, or rename it.",
  });
}

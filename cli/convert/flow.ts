// SQL's rows, as values over a table in TypeScript. A projection is written only when a step needs its columns.

import { WINDOW_COLUMNS } from "../../compiler/relations/aggregate-nodes.js";
import type { Pins } from "../../compiler/relations/context.js";
import type { Named } from "../../compiler/sql/bind/builder.js";
import { isPresent } from "../../compiler/sql/bind/result-types.js";
import { distinctNames } from "../../compiler/sql/bind/rows.js";
import {
  type Expression,
  type InputRef,
  inputRef,
  inputsOf,
  isCall,
  literal,
  replaceInputs,
} from "../../plan/expressions.js";
import { printDuration } from "../../plan/options/units.js";
import { typeName } from "../../plan/type-text.js";
import { type Field, INT, isTimeAttribute, withNullability } from "../../plan/types.js";
import { key } from "../source-text.js";
import { arrow, bracketed, namesText } from "./code.js";
import type { RowScope } from "./row-scope.js";
import { bareSql, sqlName } from "./sql-text.js";
import type { Term } from "./terms.js";
import { closed } from "./terms.js";
import type { Chain, Writer } from "./writer.js";
import { orInSql, selectList } from "./writer.js";

/** A join that waits for its `select`. Its values are over the columns of both sides. */
export interface OpenJoin {
  readonly right: Chain;
  readonly scope: RowScope;
  close(select: string, columns: readonly Field[]): Chain;
}

export interface Flow {
  readonly chain: Chain;
  readonly values: readonly Expression[];
  readonly names: readonly string[];
  readonly join?: OpenJoin | undefined;
}

/** Each value is one column of the chain. */
export interface Settled {
  readonly chain: Chain;
  readonly values: readonly Expression[];
  readonly names: readonly string[];
}

export type Needed = ReadonlySet<number>;

export const everyOf = (items: readonly unknown[]): Needed => new Set(items.keys());

export function flowOf(
  chain: Chain,
  fields: readonly Field[],
  places: readonly (number | undefined)[] = [...fields.keys()],
): Settled {
  const values = fields.map(
    ({ type }, index): Expression =>
      places[index] === undefined ? literal(null, type) : { kind: "INPUT_REF", index: places[index]!, type },
  );
  return { chain, values, names: fields.map(({ name }) => name) };
}

export function overFlow(flow: Pick<Flow, "values">, value: Expression): Expression {
  return replaceInputs(value, ({ index }) => flow.values[index]!);
}

export const placeOf = ({ values }: Settled, index: number): number => (values[index] as InputRef).index;
export const nameIn = (flow: Settled, index: number): string =>
  flow.chain.columns[placeOf(flow, index)]!.name;

export function columnOf(name: string, term: Term): Field {
  return { name, type: withNullability(term.type, term.guards.length > 0) };
}

/** A time attribute stays one, and a column that is passed on keeps the type that it has. */
function resultTerm(value: Expression, scope: RowScope): Term {
  const isMaterialized =
    isCall(value, "CAST") &&
    isTimeAttribute(value.operands[0]!.type) &&
    typeName(value.type) === typeName(value.operands[0]!.type);
  return scope.exact(isMaterialized ? value.operands[0]! : value);
}

export function objectOf(named: readonly Named[], scope: RowScope): [text: string, columns: Field[]] {
  const terms = named.map(({ expression }) => resultTerm(expression, scope));
  return [
    bracketed(
      "{",
      named.map(({ name }, index) => `${key(name)}: ${closed(terms[index]!).text}`),
    ),
    named.map(({ name }, index) => columnOf(name, terms[index]!)),
  ];
}

/** As the `sql` step will judge it, from what TypeScript knows of the columns. */
function declaredFor({ name, expression }: Named, columns: readonly Field[]): Field {
  const typed = replaceInputs(expression, (ref) => ({
    ...ref,
    type: withNullability(ref.type, columns[ref.index]!.type.nullable),
  }));
  return {
    name,
    type: withNullability(expression.type, !isPresent(typed, (index) => !columns[index]!.type.nullable)),
  };
}

export function selectInSql(
  writer: Writer,
  chain: Chain,
  named: readonly Named[],
  condition?: Expression,
): Chain {
  const scope = writer.sqlScope((index) => sqlName(chain.columns[index]!.name));
  return writer.sqlStep(
    [chain],
    named.map((column) => declaredFor(column, chain.columns)),
    (table) => [
      selectList(named.map(({ name, expression }) => [name, bareSql(expression, scope)])),
      `FROM ${table}`,
      condition && `WHERE ${bareSql(condition, scope)}`,
    ],
  );
}

function select(writer: Writer, chain: Chain, named: readonly Named[]): Chain {
  const { columns } = chain;
  const isKept = ({ name, expression }: Named): boolean =>
    expression.kind === "INPUT_REF" && columns[expression.index]!.name === name;
  const startsWithAll = columns.every(
    (_, index) =>
      named[index] && isKept(named[index]) && (named[index].expression as InputRef).index === index,
  );
  if (startsWithAll && named.length === columns.length) return chain;
  return orInSql(
    () => {
      if (named.every(isKept))
        return writer.chained(
          chain,
          `.select(${namesText(named.map(({ name }) => name))})`,
          named.map(({ expression }) => columns[(expression as InputRef).index]!),
        );
      const [object, added] = objectOf(
        startsWithAll ? named.slice(columns.length) : named,
        writer.scopeOver(columns),
      );
      return writer.chained(
        chain,
        `.${startsWithAll ? "extend" : "select"}(${arrow(["r"], object)})`,
        startsWithAll ? [...columns, ...added] : added,
      );
    },
    () => selectInSql(writer, chain, named),
  );
}

/** The table with exactly these columns. */
export function projected(writer: Writer, { chain, join }: Flow, named: readonly Named[]): Chain {
  if (!join) return select(writer, chain, named);
  const closeWith = (wanted: readonly Named[]): Chain => {
    const [object, columns] = objectOf(wanted, join.scope);
    return join.close(arrow(["left", "right"], object), columns);
  };
  return orInSql(
    () => closeWith(named),
    () => {
      const sides = [...chain.columns, ...join.right.columns];
      const read = [...inputsOf(named.map(({ expression }) => expression))];
      const names = distinctNames(read.map((index) => sides[index]!.name));
      const joined = closeWith(
        read.map((index, place) => ({ name: names[place]!, expression: inputRef(sides, index) })),
      );
      const moved = (value: Expression): Expression =>
        replaceInputs(value, (ref) => ({ ...ref, index: read.indexOf(ref.index) }));
      return select(
        writer,
        joined,
        named.map(({ name, expression }) => ({ name, expression: moved(expression) })),
      );
    },
  );
}

/** `perWindow` finds a window's columns by these names. */
function windowName({ chain, join }: Flow, value: Expression): string | undefined {
  const name =
    value.kind === "INPUT_REF"
      ? [...chain.columns, ...(join?.right.columns ?? [])][value.index]!.name
      : undefined;
  return WINDOW_COLUMNS.find((column) => column.name === name)?.name;
}

/** With only the needed columns, under SQL's names. */
export function written(writer: Writer, flow: Flow, needed: Needed): Settled {
  const kept = [...flow.values.keys()].filter((index) => needed.has(index));
  const names = distinctNames(
    kept.map((index) => windowName(flow, flow.values[index]!) ?? flow.names[index]!),
  );
  const named = kept.map((index, place) => ({ name: names[place]!, expression: flow.values[index]! }));
  const chain = projected(
    writer,
    flow,
    named.length > 0 ? named : [{ name: "one", expression: literal("1", INT) }],
  );
  const fields = flow.values.map(({ type }, index) => ({ name: flow.names[index]!, type }));
  return flowOf(
    chain,
    fields,
    fields.map((_, index) => (needed.has(index) ? kept.indexOf(index) : undefined)),
  );
}

/** Writes nothing if the needed columns are there already. */
export function settled(writer: Writer, flow: Flow, needed: Needed): Settled {
  const areColumns = [...needed].every((index) => flow.values[index]!.kind === "INPUT_REF");
  return areColumns && !flow.join ? flow : written(writer, flow, needed);
}

/** The same rows, after a step that keeps the chain's columns and adds some. */
export function followedBy(flow: Settled, chain: Chain, added: readonly Field[] = []): Settled {
  const refs = added.map(
    ({ type }, index): Expression => ({ kind: "INPUT_REF", index: flow.chain.columns.length + index, type }),
  );
  return {
    chain,
    values: [...flow.values, ...refs],
    names: [...flow.names, ...added.map(({ name }) => name)],
  };
}

/** Names for new columns, which are none of the chain's. */
export function freshNames({ columns }: Chain, names: readonly string[]): string[] {
  return distinctNames(
    names,
    columns.map(({ name }) => name),
  );
}

export function withPins(chain: Chain, { id, retention: ttl }: Pins = {}): Chain {
  const calls = [
    ...(id === undefined ? [] : [`.id(${JSON.stringify(id)})`]),
    ...(ttl === undefined ? [] : [`.ttl("${printDuration(ttl)}")`]),
  ];
  return { ...chain, calls: [...chain.calls, ...calls] };
}

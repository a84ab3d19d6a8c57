// The parts of a FROM. They are built only once the WHERE is known, since that may hold the conditions of their joins.

import { locatedAt, type SourceLocation } from "../../../plan/diagnostics.js";
import { type Expression, inputRef, inputsOf, isCall, replaceInputs } from "../../../plan/expressions.js";
import { isOuter } from "../../../plan/nodes/specs.js";
import { type Field, isTimeAttribute, withNullability } from "../../../plan/types.js";
import { and } from "../../expressions/conditions.js";
import { Facts } from "../../expressions/facts.js";
import type { Pins } from "../../relations/context.js";
import { type Builder, withPresence } from "./builder.js";
import { type JoinRequest, joinRows } from "./joins.js";
import { fieldsOfRows, type Rows, shifted } from "./rows.js";
import type { ScopeColumn } from "./scope.js";

export interface Source {
  /** The row that its columns and conditions are over. */
  readonly fields: readonly Field[];
  readonly columns: readonly ScopeColumn[];
  /** Gives its rows that pass the conditions. `id` names the state of its last join. */
  build(conditions: readonly Expression[], id?: string): Rows;
  /** Set where it has joins of its own, which a condition may belong to. */
  readonly hasJoins?: boolean | undefined;
  readonly inner?: InnerJoin | undefined;
  /** From STATE_TTL. */
  readonly retention?: number | undefined;
}

interface InnerJoin {
  readonly members: readonly Source[];
  /** The conditions that were written after ON. */
  readonly conditions: readonly Expression[];
  /** Where each member was joined. */
  readonly places: readonly SourceLocation[];
}

export function leafSource(
  rows: Rows,
  columns: readonly ScopeColumn[],
  builder: Builder,
  at: SourceLocation,
): Source {
  return { fields: fieldsOfRows(rows), columns, build: (conditions) => builder.filter(rows, conditions, at) };
}

export function shiftedColumns(columns: readonly ScopeColumn[], by: number, isPadded = false): ScopeColumn[] {
  const moved = (value: Expression): Expression =>
    replaceInputs(value, (input) => ({
      ...input,
      index: input.index + by,
      type: withNullability(input.type, input.type.nullable || isPadded),
    }));
  return columns.map((column) => ({ ...column, value: column.value && moved(column.value) }));
}

function readsWithin(value: Expression, start: number, end: number): boolean {
  return [...inputsOf([value])].every((index) => index >= start && index < end);
}

function pinsOf(left: Source | undefined, right: Source, id: string | undefined): Pins {
  return {
    id,
    ...((left?.retention ?? right.retention) !== undefined && {
      retentions: [left?.retention, right.retention],
    }),
  };
}

/** In the order that they are written, except that one with no key to those before it waits for one that has. */
function buildInner(
  { members, conditions, places }: InnerJoin,
  filters: readonly Expression[],
  id: string | undefined,
  builder: Builder,
): Rows {
  const fields = members.flatMap((member) => member.fields);
  const owners = members.flatMap((member, index) => member.fields.map(() => index));
  const ownersOf = (value: Expression): number[] => [
    ...new Set([...inputsOf([value])].map((index) => owners[index]!)),
  ];
  let waiting = [...conditions, ...filters];
  const take = (isWanted: (test: Expression) => boolean): Expression[] => {
    const taken = waiting.filter(isWanted);
    waiting = waiting.filter((test) => !taken.includes(test));
    return taken;
  };
  const buildMember = (index: number): Rows => {
    const own = members[index]!.hasJoins ? take((test) => String(ownersOf(test)) === String(index)) : [];
    return members[index]!.build(own.map((test) => shifted(test, -owners.indexOf(index))));
  };
  const joined = [0];
  const isKeyOf = (next: number, test: Expression): boolean => {
    const sides =
      isCall(test, "=") || isCall(test, "IS NOT DISTINCT FROM") ? test.operands.map(ownersOf) : [];
    return (
      sides.some((side) => String(side) === String(next)) &&
      sides.some((side) => side.length > 0 && side.every((owner) => joined.includes(owner)))
    );
  };
  const moved = (value: Expression): Expression => {
    const order = joined.flatMap((member) =>
      members[member]!.fields.map((_, index) => owners.indexOf(member) + index),
    );
    return replaceInputs(value, (input) => ({ ...input, index: order.indexOf(input.index) }));
  };
  let rows = buildMember(0);
  while (joined.length < members.length) {
    const left = [...members.keys()].filter((index) => !joined.includes(index));
    const keyed = left.find((index) => waiting.some((test) => isKeyOf(index, test)));
    const next = keyed ?? left[0]!;
    const right = buildMember(next);
    // On a stream, any other test of WHERE stays after the join, where an edit of it leaves the join's state as it is.
    const belongs = (test: Expression): boolean => {
      const read = ownersOf(test);
      if (!read.every((owner) => owner === next || joined.includes(owner))) return false;
      const isAboutTime = [...inputsOf([test])].every((index) => isTimeAttribute(fields[index]!.type));
      return (
        conditions.includes(test) ||
        isKeyOf(next, test) ||
        (read.length > 1 && (keyed === undefined || isAboutTime))
      );
    };
    const tests = take(belongs);
    const pins = pinsOf(
      joined.length === 1 ? members[0] : undefined,
      members[next]!,
      left.length === 1 ? id : undefined,
    );
    joined.push(next);
    rows = locatedAt(places[next], () =>
      joinRows(builder, rows, right, { type: "INNER", conditions: tests.map(moved), pins, at: places[next] }),
    );
  }
  return builder.calc(
    rows,
    fields.map(({ name }, index) => ({ name, expression: moved(inputRef(fields, index)) })),
    waiting.map(moved),
    places.at(-1),
  );
}

export function innerSource(
  left: Source,
  right: Source,
  columns: readonly ScopeColumn[],
  conditions: readonly Expression[],
  builder: Builder,
  at: SourceLocation,
): Source {
  const before = left.inner ?? { members: [left], conditions: [], places: [at] };
  const inner = {
    members: [...before.members, right],
    conditions: [...before.conditions, ...conditions],
    places: [...before.places, at],
  };
  return {
    fields: [...left.fields, ...right.fields],
    columns,
    inner,
    hasJoins: true,
    build: (filters, id) => buildInner(inner, filters, id, builder),
  };
}

/** An outer, temporal or lookup join, whose sides keep their places. */
export function orderedSource(
  left: Source,
  right: Source,
  columns: readonly ScopeColumn[],
  request: JoinRequest,
  builder: Builder,
): Source {
  const padded = (side: number): Field[] =>
    [left, right][side]!.fields.map(({ name, type }) => ({
      name,
      type: withNullability(type, type.nullable || isOuter(request.type, 1 - side)),
    }));
  const fields = [...padded(0), ...padded(1)];
  const width = left.fields.length;
  const build = (filters: readonly Expression[], id?: string): Rows => {
    // A WHERE that no padded row can pass makes the join an inner one, as in Flink.
    const facts = Facts.NONE.assume(and(...filters), true);
    const mayBePadded = [0, 1].map(
      (side) =>
        isOuter(request.type, 1 - side) &&
        !fields.some(
          (_, index) => Number(index >= width) === side && facts?.isPresent(inputRef(fields, index)),
        ),
    );
    const type = mayBePadded[0] ? (mayBePadded[1] ? "FULL" : "RIGHT") : mayBePadded[1] ? "LEFT" : "INNER";
    const early =
      left.hasJoins && !mayBePadded[0] ? filters.filter((test) => readsWithin(test, 0, width)) : [];
    const rows = locatedAt(request.at, () =>
      joinRows(builder, left.build(early), right.build([]), {
        ...request,
        type,
        pins: pinsOf(left, right, id),
      }),
    );
    const relation = withPresence(
      rows.relation,
      fields.map((_, index) =>
        isOuter(request.type, Number(index < width)) && !builder.context.narrowsNulls ? false : undefined,
      ),
    );
    return builder.filter(
      { ...rows, relation },
      filters.filter((test) => !early.includes(test)),
      request.at,
    );
  };
  return { fields, columns, hasJoins: true, build };
}

/** `expand` adds columns to the left's rows, as UNNEST does. */
export function expandedSource(
  left: Source,
  expand: (rows: Rows) => Rows,
  builder: Builder,
  at: SourceLocation,
): Omit<Source, "columns"> {
  const whole = expand(left.build([]));
  const build = (filters: readonly Expression[], id?: string): Rows => {
    const early = left.hasJoins ? filters.filter((test) => readsWithin(test, 0, left.fields.length)) : [];
    return builder.filter(
      early.length > 0 || id ? expand(left.build(early, id)) : whole,
      filters.filter((test) => !early.includes(test)),
      at,
    );
  };
  return { fields: fieldsOfRows(whole), hasJoins: left.hasJoins, build };
}

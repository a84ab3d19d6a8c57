// The functions with OVER. Each window adds its results to the frame's rows.

import { locatedAt, quote, refuse, type SourceLocation, suggest } from "../../../plan/diagnostics.js";
import { expressionKey } from "../../../plan/expression-text.js";
import type { Expression } from "../../../plan/expressions.js";
import type { Reach } from "../../../plan/nodes/over-nodes.js";
import type { SortField } from "../../../plan/nodes/specs.js";
import { isTimeAttribute } from "../../../plan/types.js";
import { TIMESTAMP } from "../../expressions/literals.js";
import { type Over, over } from "../../relations/over.js";
import { allColumns, type Column } from "../../relations/relation.js";
import {
  type CallTerm,
  type FrameEdge,
  findTerms,
  type OverClause,
  type Select,
  type SortTerm,
  type Term,
} from "../syntax/tree.js";
import { addAggregate, bindArguments, isMetricPresent, MetricList } from "./aggregate-calls.js";
import { aggregateNames, GROUPINGS, isAggregateCall, needsOver } from "./aggregate-names.js";
import type { Builder } from "./builder.js";
import { converted } from "./coercion.js";
import { checkKeyed } from "./correlation.js";
import type { Frame, Links } from "./environment.js";
import { distinctNames, fieldsOfRows, type Rows } from "./rows.js";
import { bindTerm, eachOf } from "./terms.js";

export function overCallsIn(terms: readonly Term[]): CallTerm[] {
  return findTerms(terms, (term): term is CallTerm => term.kind === "call" && term.over !== undefined);
}

export function windowOfCall({ over }: CallTerm, { windows }: Select): OverClause {
  let clause = over!;
  for (let hops = 0; clause.base; hops++) {
    const { text, at } = clause.base;
    const base = hops < (windows?.size ?? 0) ? windows!.get(text) : undefined;
    if (!base)
      return refuse("unknown-window", `there is no window ${quote(text)}.`, {
        location: at,
        hint: suggest(text, [...(windows?.keys() ?? [])]),
      });
    const either = <T>(own: readonly T[], inherited: readonly T[]): readonly T[] =>
      own.length > 0 ? own : inherited;
    clause = {
      base: base.base,
      partitionBy: either(clause.partitionBy, base.partitionBy),
      orderBy: either(clause.orderBy, base.orderBy),
      frame: clause.frame ?? base.frame,
    };
  }
  return clause;
}

/** How far an edge is toward `side`. One on the other side of the row is negative. */
function reachOf(edge: FrameEdge, side: FrameEdge["side"], frame: Frame): [Reach, isTime: boolean] {
  if (edge.side === "CURRENT ROW") return [0, false];
  if (!edge.distance)
    return edge.side === side
      ? ["all", false]
      : refuse(
          "bad-argument",
          `a frame cannot ${side === "PRECEDING" ? "start" : "end"} at UNBOUNDED ${edge.side}.`,
        );
  const distance = bindTerm(edge.distance, frame);
  const length = distance.kind === "LITERAL" ? Number(distance.value ?? -1) : -1;
  const isTime = distance.type.kind === "INTERVAL_DAY_TIME";
  if (length < 0 || !(isTime || distance.type.kind === "INT"))
    refuse(
      "unsupported",
      "the edge of a frame is a whole number or an interval of days or less, which is constant and not negative.",
      { location: edge.distance.at },
    );
  return [edge.side === side ? length : 0 - length, isTime];
}

type FrameShape = Pick<Over, "unit" | "preceding" | "following">;

function frameShape({ name }: CallTerm, { orderBy, frame: written }: OverClause, frame: Frame): FrameShape {
  const { isBatch } = frame.environment.builder.context;
  if (needsOver(name))
    return {
      unit: !isBatch && name.endsWith("RANK") ? "values" : "rows",
      preceding: "all",
      following: undefined,
    };
  if (!written)
    return { unit: "values", preceding: "all", following: orderBy.length > 0 ? undefined : "all" };
  const [[preceding, startsByTime], [following, endsByTime]] = [
    reachOf(written.start, "PRECEDING", frame),
    reachOf(written.end, "FOLLOWING", frame),
  ];
  if (written.isRows && (startsByTime || endsByTime))
    refuse("bad-argument", "a frame of ROWS counts rows.", { hint: "For an interval, write RANGE." });
  if (typeof preceding === "number" && typeof following === "number" && preceding + following < 0)
    refuse("bad-argument", "this frame ends before it starts.");
  return {
    unit: written.isRows ? "rows" : startsByTime || endsByTime ? "time" : "values",
    preceding,
    following: following === 0 ? undefined : following,
  };
}

export interface Ordered {
  readonly partition: readonly Expression[];
  readonly order: readonly (Omit<SortTerm, "term"> & { readonly value: Expression })[];
}

export function bindOrdered({ partitionBy, orderBy }: OverClause, frame: Frame, links: Links): Ordered {
  checkKeyed(links);
  return {
    partition: [...links.values, ...partitionBy.map((term) => bindTerm(term, frame))],
    order: orderBy.map(({ term, ...direction }) => ({ ...direction, value: bindTerm(term, frame) })),
  };
}

/** Makes a column of each key. */
export function withKeyColumns(
  input: Rows,
  { partition, order }: Ordered,
  builder: Builder,
  at: SourceLocation,
): [Rows, partition: number[], orderBy: SortField[]] {
  const [rows, positions] = builder.extended(input, [...partition, ...order.map(({ value }) => value)], at);
  return [
    rows,
    positions.slice(0, partition.length),
    order.map(({ isAscending, nullIsLast }, index) => ({
      index: positions[partition.length + index]!,
      isAscending,
      nullIsLast,
    })),
  ];
}

/** Gives the value of each call. */
export function addOverCalls(
  calls: readonly CallTerm[],
  select: Select,
  frame: Frame,
  links: Links,
): Map<Term, Expression> {
  const { builder, names } = frame.environment;
  const bound = eachOf(calls, (term) =>
    locatedAt(term.at, () => {
      if (!isAggregateCall(term, names) || GROUPINGS.includes(term.name))
        refuse("misplaced-aggregate", `${term.name} takes no OVER.`, {
          hint: suggest(term.name, aggregateNames()),
        });
      const clause = windowOfCall(term, select);
      const [ordered, shape] = [bindOrdered(clause, frame, links), frameShape(term, clause, frame)];
      const order = ordered.order.map((key) =>
        shape.unit === "time" && key.value.type.kind === "DATE"
          ? { ...key, value: converted(key.value, TIMESTAMP) }
          : key,
      );
      const key = JSON.stringify([
        shape,
        ordered.partition.map(expressionKey),
        order.map(({ value, ...direction }) => [expressionKey(value), direction]),
      ]);
      return { term, key, shape, ordered: { ...ordered, order }, operands: bindArguments(term, frame) };
    }),
  );
  const values = new Map<Term, Expression>();
  for (const key of new Set(bound.map((own) => own.key))) {
    const members = bound.filter((own) => own.key === key);
    const {
      ordered,
      shape,
      term: { at },
    } = members[0]!;
    const [input, partition, keys] = withKeyColumns(frame.rows!, ordered, builder, at);
    const fields = fieldsOfRows(input);
    const list = new MetricList(fields.length);
    for (const { term, operands } of members)
      values.set(
        term,
        locatedAt(term.at, () => addAggregate(term, operands, list, names)),
      );
    const metrics = list.calls.map((metric) => builder.metric(metric, input));
    // Flink takes a frame with a distance for one that may be empty, even if that is 0.
    const hasRows = members.every(({ term }) => {
      const { start, end } = windowOfCall(term, select).frame ?? {};
      return !start?.distance && !end?.distance;
    });
    const added = distinctNames(
      metrics.map((metric) => metric.function.toLowerCase()),
      fields.map(({ name }) => name),
    ).map(
      (name, index): Column => ({
        name,
        expression: { kind: "INPUT_REF", index: fields.length + index, type: metrics[index]!.type },
        isPresent: isMetricPresent(metrics[index]!, hasRows, input),
      }),
    );
    const isTimed =
      keys.length === 1 && keys[0]!.isAscending && isTimeAttribute(fields[keys[0]!.index]!.type);
    const spec = {
      ...shape,
      partition,
      orderBy: isTimed ? keys[0]!.index : keys,
      metrics,
      selection: [...allColumns(input.relation), ...added],
      at,
    };
    if (!builder.context.isBatch && !isTimed && metrics.some((metric) => metric.function === "ROW_NUMBER"))
      refuse(
        "needs-batch",
        "on a stream, ROW_NUMBER needs an order by time, or a WHERE that keeps the first rows.",
        { location: at, hint: "Select from this query, with WHERE place <= 3." },
      );
    frame.rows = builder.rows(
      locatedAt(at, () => over(input.relation, spec, {})),
      { kind: "over", spec },
      input,
    );
  }
  return values;
}

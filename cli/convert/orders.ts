// The steps that go by an order: top-N, deduplication, sorting and OVER.

import type { Over } from "../../compiler/relations/over.js";
import { needsOver } from "../../compiler/sql/bind/aggregate-names.js";
import type { Rows } from "../../compiler/sql/bind/rows.js";
import { fieldsOfRows } from "../../compiler/sql/bind/rows.js";
import { inputsOf } from "../../plan/expressions.js";
import type { Reach } from "../../plan/nodes/over-nodes.js";
import type { SortField } from "../../plan/nodes/specs.js";
import { printDuration } from "../../plan/options/units.js";
import { BIGINT, type Field, withoutAttribute } from "../../plan/types.js";
import { bracketed, namesText, needsSql } from "./code.js";
import type { Settled } from "./flow.js";
import { followedBy, freshNames, type Needed, nameIn, overFlow, placeOf, settled, withPins } from "./flow.js";
import { metricOver, metricsObject, readBy } from "./metrics.js";
import { sqlInterval, sqlMetric, sqlName, sqlOrder } from "./sql-text.js";
import type { StepContext, StepWriter } from "./step-writer.js";
import type { Chain } from "./writer.js";
import { orInSql, selectList } from "./writer.js";

function sortKeyText({ index, isAscending, nullIsLast }: SortField, flow: Settled): string {
  const name = JSON.stringify(nameIn(flow, index));
  const nulls = nullIsLast === isAscending ? `, { nulls: "${nullIsLast ? "last" : "first"}" }` : "";
  return isAscending && !nulls ? name : `${isAscending ? "asc" : "desc"}(${name}${nulls})`;
}

const orderText = (keys: readonly SortField[], flow: Settled): string =>
  keys.map((key) => sortKeyText(key, flow)).join(", ");

export function partitionText(partition: readonly number[], flow: Settled): string | undefined {
  return partition.length > 0
    ? `partitionBy: [${namesText(partition.map((index) => nameIn(flow, index)))}]`
    : undefined;
}

export function partitionInSql(partition: readonly number[], flow: Settled): string {
  return partition.length > 0
    ? `PARTITION BY ${partition.map((index) => sqlName(nameIn(flow, index))).join(", ")} `
    : "";
}

/** The input, with the columns that pass through and those that the step goes by. */
function inputWith(
  { writer, input }: StepContext,
  rows: Rows,
  needed: Needed,
  own: readonly number[],
  perWindow = false,
): Settled {
  const { window } = rows.inputs[0]!.relation;
  const width = fieldsOfRows(rows.inputs[0]!).length;
  const wanted = new Set([
    ...[...needed].filter((index) => index < width),
    ...own,
    ...(perWindow ? [window!.start, window!.end] : []),
  ]);
  return settled(writer, input(0, wanted), wanted);
}

const indicesOf = (keys: readonly SortField[]): number[] => keys.map(({ index }) => index);
const plainColumns = ({ columns }: Chain): Field[] =>
  columns.map(({ name, type }) => ({ name, type: withoutAttribute(type) }));

export const topNStep: StepWriter<"topN"> = ({ spec, pins }, rows, needed, context) => {
  const { partition, orderBy, count, offset, countColumn, perWindow } = spec;
  const { writer } = context;
  const flow = inputWith(
    context,
    rows,
    needed,
    [...partition, ...indicesOf(orderBy), ...(countColumn === undefined ? [] : [countColumn])],
    perWindow,
  );
  const added = freshNames(flow.chain, spec.rankAs === undefined ? [] : [spec.rankAs]).map((name) => ({
    name,
    type: BIGINT,
  }));
  const columns = [...(perWindow ? flow.chain.columns : plainColumns(flow.chain)), ...added];
  const inTypeScript = (): Chain => {
    const skipped = offset > 0 && `offset: ${offset}`;
    if (partition.length === 0 && !perWindow && added.length === 0 && countColumn === undefined) {
      const sorted =
        orderBy.length > 0 ? writer.chained(flow.chain, `.orderBy(${orderText(orderBy, flow)})`) : flow.chain;
      return writer.chained(sorted, `.limit(${count}${skipped ? `, { ${skipped} }` : ""})`, columns);
    }
    if (countColumn !== undefined || orderBy.length === 0) needsSql("this top-N");
    const options = [
      partitionText(partition, flow),
      `orderBy: [${orderText(orderBy, flow)}]`,
      added[0] && `rankAs: ${JSON.stringify(added[0].name)}`,
      skipped,
    ];
    return writer.chained(
      flow.chain,
      `${perWindow ? ".perWindow()" : ""}.topN(${count}, ${bracketed("{", options)})`,
      columns,
    );
  };
  const inSql = (): Chain => {
    const scope = writer.sqlScope((index) => sqlName(nameIn(flow, index)));
    const place = sqlName(added[0]?.name ?? freshNames(flow.chain, ["place"])[0]!);
    const window = `${partitionInSql(partition, flow)}ORDER BY ${sqlOrder(orderBy, scope) || "PROCTIME()"}`;
    return writer.sqlStep([flow.chain], columns, (table) => [
      selectList(columns.map(({ name }) => [name, sqlName(name)])),
      `FROM (SELECT *, ROW_NUMBER() OVER (${window}) AS ${place} FROM ${table})`,
      `WHERE ${offset > 0 ? `${place} > ${offset} AND ` : ""}${place} <= ${countColumn === undefined ? offset + count : scope.column(countColumn)}`,
    ]);
  };
  return followedBy(flow, withPins(orInSql(inTypeScript, inSql), pins), added);
};

export const deduplicateStep: StepWriter<"deduplicate"> = ({ spec, pins }, rows, needed, context) => {
  const flow = inputWith(context, rows, needed, [...spec.partition, spec.orderBy]);
  const options = [
    partitionText(spec.partition, flow) ?? "partitionBy: []",
    `orderBy: ${JSON.stringify(nameIn(flow, spec.orderBy))}`,
    `keep: "${spec.keepsLast ? "last" : "first"}"`,
  ];
  return followedBy(
    flow,
    withPins(context.writer.chained(flow.chain, `.deduplicate(${bracketed("{", options)})`), pins),
  );
};

export const sortStep: StepWriter<"sort"> = ({ keys }, rows, needed, context) => {
  const flow = inputWith(context, rows, needed, indicesOf(keys));
  return followedBy(flow, context.writer.chained(flow.chain, `.orderBy(${orderText(keys, flow)})`));
};

const sortKeysOf = ({ orderBy }: Over): readonly SortField[] =>
  typeof orderBy === "number" ? [{ index: orderBy, isAscending: true, nullIsLast: false }] : orderBy;

function frameOptions({ unit, preceding, following, orderBy }: Over, flow: Settled): (string | false)[] {
  if (typeof orderBy !== "number" && orderBy.length === 0)
    return preceding === "all" && following === "all" ? [] : needsSql("a frame with no order");
  const reach = (length: Reach): string =>
    length === "all"
      ? '"all"'
      : length < 0 || !Number.isInteger(length)
        ? needsSql("this frame")
        : unit === "time"
          ? `"${printDuration(length)}"`
          : String(length);
  const hasTime =
    [preceding, following].some((length) => typeof length === "number" && length !== 0) && unit === "time";
  if (unit === "time" && preceding === 0 && hasTime) needsSql("this frame");
  return [
    `orderBy: ${typeof orderBy === "number" ? JSON.stringify(nameIn(flow, orderBy)) : `[${orderText(orderBy, flow)}]`}`,
    preceding !== "all" &&
      `preceding: ${hasTime ? reach(preceding) : preceding < 0 ? reach(preceding) : preceding}`,
    Boolean(following) && `following: ${reach(following!)}`,
    unit !== "rows" && !hasTime && "peers: true",
  ];
}

function frameInSql({ unit, preceding, following = 0 }: Over): string {
  const bound = (reach: Reach, side: string, other: string): string => {
    if (reach === "all" || reach === 0) return reach ? `UNBOUNDED ${side}` : "CURRENT ROW";
    return `${unit === "time" ? sqlInterval(Math.abs(reach)) : Math.abs(reach)} ${reach > 0 ? side : other}`;
  };
  return ` ${unit === "rows" ? "ROWS" : "RANGE"} BETWEEN ${bound(preceding, "PRECEDING", "FOLLOWING")} AND ${bound(following, "FOLLOWING", "PRECEDING")}`;
}

export const overStep: StepWriter<"over"> = ({ spec }, rows, needed, context) => {
  const { writer } = context;
  const keys = sortKeysOf(spec);
  const flow = inputWith(context, rows, needed, [
    ...spec.partition,
    ...indicesOf(keys),
    ...inputsOf(readBy(spec.metrics)),
  ]);
  const metrics = spec.metrics.map((metric) => metricOver(metric, (value) => overFlow(flow, value)));
  const results = fieldsOfRows(rows).slice(flow.values.length);
  const names = freshNames(
    flow.chain,
    results.map(({ name }) => name),
  );
  const time = typeof spec.orderBy === "number" ? placeOf(flow, spec.orderBy) : undefined;
  const kept = plainColumns(flow.chain).map((column, index) =>
    index === time ? flow.chain.columns[index]! : column,
  );
  const inTypeScript = (): Chain => {
    const mayBeEmpty = (index: number): boolean =>
      !rows.relation.facts[flow.values.length + index]!.isPresent;
    const [metricsText, added] = metricsObject(
      metrics,
      names,
      writer.scopeOver(flow.chain.columns),
      mayBeEmpty,
    );
    return writer.chained(
      flow.chain,
      `.over(${bracketed("{", [partitionText(spec.partition, flow), ...frameOptions(spec, flow)])}, ${metricsText})`,
      [...kept, ...added],
    );
  };
  const inSql = (): Chain => {
    const [byPlace, byIndex] = [
      writer.sqlScope((index) => sqlName(flow.chain.columns[index]!.name)),
      writer.sqlScope((index) => sqlName(nameIn(flow, index))),
    ];
    const order = `${partitionInSql(spec.partition, flow)}${keys.length > 0 ? `ORDER BY ${sqlOrder(keys, byIndex)}` : ""}`;
    const calls = metrics.map(
      (metric) =>
        `${sqlMetric(metric, byPlace)} OVER (${order}${needsOver(metric.function) ? "" : frameInSql(spec)})`,
    );
    return writer.sqlStep(
      [flow.chain],
      [...kept, ...metrics.map(({ type }, index) => ({ name: names[index]!, type }))],
      (table) => [
        selectList([
          ...kept.map(({ name }) => [name, sqlName(name)] as const),
          ...calls.map((call, index) => [names[index]!, call] as const),
        ]),
        `FROM ${table}`,
      ],
    );
  };
  return followedBy(flow, orInSql(inTypeScript, inSql), results);
};

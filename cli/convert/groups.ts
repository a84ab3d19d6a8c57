// Aggregates and windows.

import type { MetricCall } from "../../compiler/expressions/metrics.js";
import { WINDOW_COLUMNS } from "../../compiler/relations/aggregate-nodes.js";
import type { Window } from "../../compiler/relations/time.js";
import { distinctNames, fieldsOfRows } from "../../compiler/sql/bind/rows.js";
import { BOUND_NAMES } from "../../compiler/sql/bind/windows.js";
import { refuse } from "../../plan/diagnostics.js";
import { sameExpression } from "../../plan/expression-text.js";
import type { Expression } from "../../plan/expressions.js";
import { inputsOf } from "../../plan/expressions.js";
import { printDuration } from "../../plan/options/units.js";
import { withNullability, withoutAttribute } from "../../plan/types.js";
import { bracketed, namesText, needsSql } from "./code.js";
import type { Flow, Settled } from "./flow.js";
import {
  flowOf,
  followedBy,
  type Needed,
  nameIn,
  overFlow,
  placeOf,
  projected,
  settled,
  withPins,
} from "./flow.js";
import { metricOver, metricsObject, readBy } from "./metrics.js";
import { sqlInterval, sqlMetric, sqlName } from "./sql-text.js";
import type { StepWriter } from "./step-writer.js";
import type { Chain, Writer } from "./writer.js";
import { orInSql, selectList } from "./writer.js";

function windowText({ spec }: Window, column: string): string {
  const span = (millis: number): string => `"${millis < 0 ? "-" : ""}${printDuration(Math.abs(millis))}"`;
  const time = JSON.stringify(column);
  if (spec.type === "SessionWindow") return `session(${time}, ${span(spec.gap)})`;
  const offset = spec.offset ? `offset: ${span(spec.offset)}` : undefined;
  if (spec.type === "HoppingWindow")
    return `hop(${time}, ${bracketed("{", [`size: ${span(spec.size)}`, `slide: ${span(spec.slide)}`, offset])})`;
  if (spec.type === "CumulativeWindow")
    return `cumulate(${time}, ${bracketed("{", [`size: ${span(spec.maxSize)}`, `step: ${span(spec.step)}`, offset])})`;
  return `tumble(${time}, ${span((spec as { size: number }).size)}${offset ? `, { ${offset} }` : ""})`;
}

function windowInSql({ spec }: Window, table: string, column: string, keys: readonly string[]): string {
  const lengths =
    "gap" in spec
      ? [spec.gap]
      : "slide" in spec
        ? [spec.slide, spec.size]
        : "step" in spec
          ? [spec.step, spec.maxSize]
          : [(spec as { size: number }).size];
  const name =
    { SessionWindow: "SESSION", HoppingWindow: "HOP", CumulativeWindow: "CUMULATE" }[spec.type as string] ??
    "TUMBLE";
  const partition = "gap" in spec && keys.length > 0 ? ` PARTITION BY (${keys.join(", ")})` : "";
  const intervals = [...lengths, ...("offset" in spec && spec.offset ? [spec.offset] : [])].map((millis) =>
    sqlInterval(millis),
  );
  return `${name}(TABLE ${table}${partition}, DESCRIPTOR(${sqlName(column)}), ${intervals.join(", ")})`;
}

const BOUNDS = WINDOW_COLUMNS.map(({ name }) => name);

/** A new window needs the names of an earlier one's columns. */
function withoutBounds(writer: Writer, flow: Settled, needed: Needed): Settled {
  if (!flow.chain.columns.some(({ name }) => BOUNDS.includes(name as never))) return flow;
  const kept = [...needed];
  const names = distinctNames(
    kept.map((index) => flow.names[index]!),
    BOUNDS,
  );
  const chain = projected(
    writer,
    flow,
    kept.map((index, place) => ({ name: names[place]!, expression: flow.values[index]! })),
  );
  const fields = flow.values.map(({ type }, index) => ({ name: flow.names[index]!, type }));
  return flowOf(
    chain,
    fields,
    fields.map((_, index) => (needed.has(index) ? kept.indexOf(index) : undefined)),
  );
}

export const windowStep: StepWriter<"window"> = ({ window }, rows, needed, { writer, input }) => {
  const width = fieldsOfRows(rows).length - BOUNDS.length;
  const wanted = new Set([
    ...[...needed].filter((index) => index < width),
    window.time,
    ...(window.sessionKeys ?? []),
  ]);
  const flow = withoutBounds(writer, settled(writer, input(0, wanted), wanted), wanted);
  const [time, bounds] = [nameIn(flow, window.time), fieldsOfRows(rows).slice(width)];
  const columns = [
    ...flow.chain.columns.map(({ name, type }) => ({ name, type: withoutAttribute(type) })),
    ...bounds,
  ];
  const chain = orInSql(
    () =>
      window.sessionKeys
        ? needsSql("sessions")
        : writer.chained(flow.chain, `.window(${windowText(window, time)}).rows()`, columns),
    () =>
      writer.sqlStep([flow.chain], columns, (table) => [
        selectList(
          columns.map(({ name }, index) => [
            name,
            BOUND_NAMES[index - flow.chain.columns.length] ?? sqlName(name),
          ]),
        ),
        `FROM ${windowInSql(
          window,
          table,
          time,
          (window.sessionKeys ?? []).map((index) => sqlName(nameIn(flow, index))),
        )}`,
      ]),
  );
  return followedBy(flow, chain, bounds);
};

function setsText(sets: readonly (readonly number[])[], names: readonly string[]): string {
  const isRollup =
    sets.length === names.length + 1 &&
    sets.every((set, index) => String(set) === String([...names.keys()].slice(0, names.length - index)));
  if (isRollup) return `rollup(${namesText(names)})`;
  if (new Set(sets.map(String)).size === 2 ** names.length && sets.length === 2 ** names.length)
    return `cube(${namesText(names)})`;
  return `groupingSets(${sets.map((set) => `[${namesText(set.map((index) => names[index]!))}]`).join(", ")})`;
}

export const aggregateStep: StepWriter<"aggregate"> = ({ spec, pins }, rows, _needed, { writer, input }) => {
  const { sets, window } = spec;
  const fields = fieldsOfRows(rows);
  const attached = window === "attached" ? rows.inputs[0]!.relation.window! : undefined;
  const times = attached ? [attached.start, attached.end] : typeof window === "object" ? [window.time] : [];
  const read = new Set([
    ...inputsOf([...spec.keys.map(({ expression }) => expression), ...readBy(spec.metrics)]),
    ...times,
  ]);
  const source = input(0, read);

  // Each key becomes a column, which `groupBy` and `grouping` can name.
  const keyPlace = (key: number): number => source.values.length + key;
  const keyed: Flow = {
    ...source,
    values: [...source.values, ...spec.keys.map(({ expression }) => overFlow(source, expression))],
    names: [...source.names, ...spec.keys.map(({ name }) => name)],
  };
  const placeOfKey = (value: Expression): number | undefined => {
    const key = spec.keys.findIndex(({ expression }) => sameExpression(expression, value));
    return key < 0 ? undefined : value.kind === "INPUT_REF" ? value.index : keyPlace(key);
  };
  const places = spec.keys.map(({ expression }) => placeOfKey(expression)!);
  const asRead = (metric: MetricCall): MetricCall =>
    metric.function === "GROUPING"
      ? metricOver(metric, (value) => ({ kind: "INPUT_REF", index: placeOfKey(value)!, type: value.type }))
      : metric;
  const wanted = new Set([...inputsOf(readBy(spec.metrics.map(asRead))), ...times, ...places]);
  const ready = settled(writer, keyed, wanted);
  const flow =
    typeof window === "object" && [...places].some((place) => BOUNDS.includes(nameIn(ready, place) as never))
      ? withoutBounds(writer, ready, wanted)
      : ready;

  const keys = places.map((place) => flow.chain.columns[placeOf(flow, place)]!);
  if (new Set(keys).size < keys.length)
    refuse("unsupported", "a column that is a key twice cannot be converted.");
  const heads = [
    ...keys.map(({ name, type }) => ({
      name,
      type: withNullability(withoutAttribute(type), type.nullable || sets !== undefined),
    })),
    ...(window ? fields.slice(keys.length, keys.length + BOUNDS.length) : []),
  ];
  const metrics = spec.metrics.map((metric) => metricOver(asRead(metric), (value) => overFlow(flow, value)));
  const names = distinctNames(
    fields.slice(heads.length).map(({ name }) => name),
    heads.map(({ name }) => name),
  );
  const keyNames = keys.map(({ name }) => name);

  const inTypeScript = (): Chain => {
    const [metricsText, columns] = metricsObject(
      metrics,
      names,
      writer.scopeOver(flow.chain.columns),
      () => keys.length === 0 && !window,
    );
    const opening = [
      ...(attached
        ? [".perWindow()"]
        : typeof window === "object"
          ? [`.window(${windowText(window, nameIn(flow, window.time))})`]
          : []),
      ...(keys.length > 0 ? [`.groupBy(${sets ? setsText(sets, keyNames) : namesText(keyNames)})`] : []),
    ];
    if (sets && window) needsSql("grouping sets in a window");
    const grouped = opening.reduce((chain, call) => writer.chained(chain, call), flow.chain);
    return writer.chained(grouped, `.aggregate(${metricsText})`, [...heads, ...columns]);
  };
  const inSql = (): Chain => {
    const scope = writer.sqlScope((index) => sqlName(flow.chain.columns[index]!.name));
    const bounds = !window ? [] : attached ? BOUNDS : BOUND_NAMES;
    const list = keyNames.map(sqlName);
    const groups = sets
      ? [`GROUPING SETS (${sets.map((set) => `(${set.map((key) => list[key]).join(", ")})`).join(", ")})`]
      : list;
    const columns = [...heads, ...metrics.map(({ type }, index) => ({ name: names[index]!, type }))];
    const items = [...list, ...bounds, ...metrics.map((metric) => sqlMetric(metric, scope))];
    return writer.sqlStep([flow.chain], columns, (table) => [
      selectList(columns.map(({ name }, index) => [name, items[index]!])),
      `FROM ${typeof window === "object" ? windowInSql(window, table, nameIn(flow, window.time), list) : table}`,
      groups.length + bounds.length > 0 && `GROUP BY ${[...bounds, ...groups].join(", ")}`,
    ]);
  };
  return flowOf(withPins(orInSql(inTypeScript, inSql), pins), fields);
};

import { type Aggregation, aggregate } from "../../relations/aggregate.js";
import { WINDOW_COLUMNS } from "../../relations/aggregate-nodes.js";
import type { Pins } from "../../relations/context.js";
import type { Column } from "../../relations/relation.js";
import { isMetricPresent, metricOf } from "./aggregate-calls.js";
import { type Builder, type Named, presenceIn, withPresence } from "./builder.js";
import { distinctNames, fieldsOfRows, type Rows } from "./rows.js";

export interface Grouping extends Pick<Aggregation, "sets" | "metrics" | "at"> {
  readonly keys: readonly Named[];
  readonly window?: Aggregation["window"];
  readonly pins?: Pins | undefined;
  /** For each metric, a name that makes the plan easier to read. */
  readonly names?: readonly (string | undefined)[] | undefined;
}

/** Gives the keys, then the three columns of a window, and then the metrics. */
export function aggregateRows(builder: Builder, input: Rows, grouping: Grouping): Rows {
  const { sets, window, at, names = [], pins = {} } = grouping;
  const fields = fieldsOfRows(input);
  const reserved = WINDOW_COLUMNS.map(({ name }) => name);
  const keys = builder.columns(grouping.keys, fields, presenceIn(input), reserved);
  const wanted = grouping.metrics.map((metric) => builder.metric(metric, input));
  // With no keys and nothing to compute, there is still one row.
  const metrics = keys.length + wanted.length === 0 && !window ? [metricOf("COUNT", [])] : wanted;
  // As in Flink, even the empty one of several grouping sets has no row for no input.
  const hasRows = keys.length > 0 || window !== undefined;
  const resultNames = distinctNames(
    metrics.map((metric, index) => names[index] ?? metric.function.replace(/^js:/, "").toLowerCase()),
    [...reserved, ...keys.map(({ name }) => name)],
  );
  const results = metrics.map(
    ({ type }, index): Column => ({
      name: resultNames[index]!,
      expression: { kind: "INPUT_REF", index: fields.length + index, type },
      isPresent: isMetricPresent(metrics[index]!, hasRows, input),
    }),
  );
  const spec = { keys, sets, window, metrics, results, at };
  const presence = keys.map(
    ({ isPresent }, index) => isPresent && (sets ?? []).every((set) => set.includes(index)),
  );
  const own = window ? { id: pins.id } : pins;
  return builder.rows(
    withPresence(aggregate(input.relation, spec, own, builder.context), presence),
    { kind: "aggregate", spec, pins: own },
    input,
  );
}

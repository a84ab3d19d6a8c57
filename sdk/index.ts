/// <reference lib="es2022" preserve="true" />
// Every name here is kept for good, so export only what the docs describe.

export type { Config } from "../plan/options/registry.js";
export type { Duration } from "../plan/options/units.js";
export { type ColumnType, t } from "./column-types.js";
export { blackhole, type Connector, connector, custom, filesystem, print, stdin } from "./connectors.js";
export { type Pipeline, pipeline, table, values } from "./declarations.js";
export { env, secret } from "./environment.js";
export {
  avro,
  avroConfluent,
  canalJson,
  csv,
  debeziumJson,
  type Format,
  json,
  maxwellJson,
  parquet,
  raw,
} from "./formats.js";
export {
  approxCountDistinct,
  approxPercentile,
  arrayAgg,
  avg,
  collect,
  count,
  countDistinct,
  cumeDist,
  denseRank,
  first,
  grouping,
  lag,
  last,
  lead,
  listAgg,
  matchTime,
  max,
  min,
  ntile,
  percentile,
  percentRank,
  rank,
  rowNumber,
  stddev,
  sum,
  variance,
} from "./functions/aggregates.js";
export * from "./functions/text.js";
export * from "./functions/time.js";
export * from "./functions/values.js";
export { jdbc } from "./jdbc.js";
export { kafka, upsertKafka } from "./kafka.js";
export { asc, cube, desc, groupingSets, rollup } from "./keys.js";
export { http, postgresCdc, view } from "./live.js";
export { param } from "./param.js";
export type { TimeAttribute } from "./row-types.js";
export { columnsFrom } from "./schemas.js";
export { sql } from "./sql.js";
export type { DeclaredTable, Insert, Row, Table } from "./table-types.js";
export {
  aggregateUdf,
  asyncUdf,
  jobParameter,
  type ProcessContext,
  processUdf,
  tableAggregateUdf,
  tableUdf,
  udf,
} from "./user-functions.js";
export { cumulate, hop, session, tumble } from "./windows.js";

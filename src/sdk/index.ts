/// <reference lib="es2022" preserve="true" />
// Every name here is kept for good, so export only what the docs describe.
export type { Config } from "../plan/options/registry.js";
export type { Duration } from "../plan/options/units.js";
export { type ColumnType, t } from "./column-types.js";
export { blackhole, type Connector, csv, type Format, filesystem, json, print } from "./connectors.js";
export { type Pipeline, pipeline, table } from "./declarations.js";
export {
  avg,
  cast,
  count,
  countDistinct,
  first,
  lag,
  last,
  max,
  min,
  notDistinct,
  rowNumber,
  sum,
} from "./functions.js";
export { asc, cube, desc, groupingSets, rollup } from "./keys.js";
export { param } from "./param.js";
export type { TimeAttribute } from "./row-types.js";
export type { DeclaredTable, Insert, Row, Table } from "./table-types.js";
export { cumulate, hop, session, tumble } from "./windows.js";

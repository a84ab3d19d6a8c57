import type { SpecOf } from "../../../plan/connectors/index.js";
import type { Connector } from "../connector.js";
import { appendingSink } from "./append.js";
import { jdbcFinder } from "./lookup.js";
import { jdbcSource } from "./source.js";
import { upsertingSink } from "./upsert.js";

export const postgresConnector: Connector<SpecOf<"jdbc">> = {
  source: (node, spec, context) => jdbcSource(node.scanTableSource, spec, context),
  sink: ({ dynamicTableSink: { table } }, spec, context) =>
    (table.primaryKey.length > 0 ? upsertingSink : appendingSink)(table, spec, context),
  finder: jdbcFinder,
  packages: () => ["pg"],
};

// A table whose code comes from the program that starts the job.
import { booleanKind, Options } from "../options/kinds.js";
import { tableName } from "../tables.js";
import type { ConnectorDeclaration } from "./declaration.js";

const customOptions = { updates: { kind: booleanKind, default: "false" } } as const;

export const custom: ConnectorDeclaration<{ readonly name: "custom"; readonly givesUpdates: boolean }> = {
  onFlink: "absent",
  isSupplied: true,
  stateLabel: "custom",
  source: {
    streamName: (table) => `the table ${tableName(table)}`,
    isEndless: () => true,
    givesUpdates: (spec) => spec.givesUpdates,
  },
  sink: { hasState: true },
  parse: (given) => ({ name: "custom", givesUpdates: new Options(customOptions, given).get("updates") }),
};

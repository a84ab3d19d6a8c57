// The jars that a job needs on a cluster, beyond those of Flink's distribution.

import { connectorNamed } from "./connectors/index.js";
import { type FlinkTarget, RELEASES } from "./flink-releases.js";
import { formatNamed } from "./formats/index.js";
import type { CatalogTable } from "./tables.js";

/** Maven's names for the jars of a connector or a format. */
export function jarsOf(factory: string, target: FlinkTarget): string[] {
  return (connectorNamed(factory) ?? formatNamed(factory))?.jars?.(RELEASES[target]) ?? [];
}

export function jarsFor(tables: readonly Pick<CatalogTable, "options">[], target: FlinkTarget): string[] {
  const factories = tables.flatMap(({ options }) =>
    ["connector", "format", "key.format", "value.format"].flatMap((key) => options.get(key) ?? []),
  );
  return [...new Set(factories.flatMap((factory) => jarsOf(factory, target)))].sort();
}

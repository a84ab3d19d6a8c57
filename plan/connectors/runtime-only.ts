// The parts of a table that this runtime has and Flink lacks.

import { fitsFlink, formatsIn } from "../formats/index.js";
import type { CatalogTable } from "../tables.js";
import { typeName } from "../type-text.js";
import { connectorName, traitsOf } from "./index.js";

const OPTIONS_NOT_IN_FLINK =
  /^properties\.sasl\.token-function$|^source\.(dead-letter\.path|encoding|max-record-size|on-bad-record|skip-lines)$|\.(backslash-escapes|by-name|date-order|decimal-separator|epoch-unit|header|max-depth|multiline|single-file)$/;

/** The options of a table that Flink lacks, and so refuses. */
export function runtimeOnlyOptions(table: Pick<CatalogTable, "options">): string[] {
  const { onFlink, optionsNotInFlink = [] } = traitsOf(table);
  const isOurs = (key: string): boolean => OPTIONS_NOT_IN_FLINK.test(key) || optionsNotInFlink.includes(key);
  return onFlink === undefined ? [] : [...table.options.keys()].filter(isOurs);
}

/** Everything in a table that only this runtime supports: options, a glob, a format or a type. */
export function runtimeOnlyParts(table: Pick<CatalogTable, "options" | "columns">): string[] {
  const { onFlink, isFiles } = traitsOf(table);
  if (onFlink === undefined) return [];
  if (onFlink === "absent") return [`the connector ${connectorName(table)}`];
  const { options, columns } = table;
  const formats = formatsIn(options).filter(([, format]) => format.isRuntimeOnly);
  const misfits = columns.filter(({ type }) => !fitsFlink(options, type));
  return [
    ...runtimeOnlyOptions(table),
    ...formats.map(([prefix]) => `the format ${options.get(`${prefix}format`)}`),
    ...(isFiles && options.get("path")?.includes("*") ? ["a glob in a path"] : []),
    ...misfits.map(({ type }) => `${typeName(type)} in that format`),
  ];
}

import {
  type Codec,
  damaged,
  defaulted,
  dictionary,
  flag,
  list,
  mapped,
  object,
  oneOf,
  optional,
  text,
} from "./codec.js";
import { quote } from "./diagnostics.js";
import { enumComment, withEnumsOf } from "./enums.js";
import type { JsonObject } from "./json.js";
import { dataType } from "./type-json.js";
import { quoteIdentifier } from "./type-text.js";
import { type Field, withoutAttribute } from "./types.js";

/** A column that holds something of a message other than its key and value. */
export interface MetadataColumn extends Field {
  readonly key: string;
  /** It is only read. */
  readonly isVirtual: boolean;
}

export interface CatalogTable {
  /** Catalog, database and name. Empty for an anonymous table. */
  readonly path: readonly string[];
  /** The physical columns. A plan computes the others in a node of their own. */
  readonly columns: readonly Field[];
  readonly metadata?: readonly MetadataColumn[] | undefined;
  readonly primaryKey: readonly string[];
  readonly partitionKeys: readonly string[];
  readonly comment: string | undefined;
  readonly options: ReadonlyMap<string, string>;
  /** The options before the environment filled them, which are fit to be shown and stored. */
  readonly writtenOptions?: ReadonlyMap<string, string> | undefined;
  /** The names in the header line of a CSV file. Flink has no such option: see csv-header.ts. */
  readonly header?: readonly string[] | undefined;
}

export const DEFAULT_CATALOG_PATH: readonly string[] = ["default_catalog", "default_database"];

/** The name as a user writes it: without the default catalog and database. */
export function tableName({ path }: Pick<CatalogTable, "path">): string {
  const firstOwnPart = path.findIndex((part, index) => part !== DEFAULT_CATALOG_PATH[index]);
  return path.slice(firstOwnPart).join(".") || "(anonymous)";
}

const identifier: Codec<readonly string[]> = mapped(
  optional(text),
  (written = "") =>
    (written.match(/`(?:[^`]|``)*`/g) ?? []).map((part) => part.slice(1, -1).replaceAll("``", "`")),
  (path) => path.map(quoteIdentifier).join("."),
);

const column = object({
  name: text,
  kind: optional(oneOf("PHYSICAL", "COMPUTED", "METADATA")),
  dataType: optional(dataType),
  metadataKey: optional(text),
  isVirtual: optional(flag),
  comment: optional(text),
});

const tableJson = object({
  identifier,
  resolvedTable: optional(
    object({
      schema: object({
        columns: list(column),
        primaryKey: optional(object({ name: text, type: oneOf("PRIMARY_KEY"), columns: list(text) })),
      }),
      partitionKeys: defaulted(list(text), []),
      comment: optional(text),
      options: optional(dictionary(text)),
    }),
  ),
});

/** Which table a plan means, and how much of it is there. */
export function tableReference(json: JsonObject): {
  path: readonly string[];
  hasSchema: boolean;
  hasOptions: boolean;
} {
  const { identifier: path, resolvedTable } = tableJson.read(json, "table");
  return { path, hasSchema: resolvedTable !== undefined, hasOptions: resolvedTable?.options !== undefined };
}

export const catalogTable: Codec<CatalogTable> = mapped(
  tableJson,
  ({ identifier: path, resolvedTable: table }): CatalogTable => {
    const name = tableName({ path });
    if (!table) return damaged(`the table ${name} has no schema.`);
    const declared = table.schema.columns
      .filter(({ kind }) => kind !== "COMPUTED")
      .map((own) => ({
        ...own,
        type: withEnumsOf(
          own.comment,
          withoutAttribute(own.dataType ?? damaged(`the column ${quote(own.name)} has no type.`)),
        ),
      }));
    const columns = declared
      .filter(({ kind }) => kind !== "METADATA")
      .map((own) => ({ name: own.name, type: own.type }));
    const metadata = declared
      .filter(({ kind }) => kind === "METADATA")
      .map((own) => ({
        name: own.name,
        type: own.type,
        key: own.metadataKey ?? own.name,
        isVirtual: own.isVirtual ?? false,
      }));
    // The other checks trust that a NULL column holds only nulls, which a file does not promise.
    const untyped = columns.find(({ type }) => type.kind === "NULL");
    if (untyped) damaged(`the column ${quote(untyped.name)} of table ${name} has the type NULL.`);
    const primaryKey = table.schema.primaryKey?.columns ?? [];
    for (const key of [...primaryKey, ...table.partitionKeys]) {
      if (!columns.some((known) => known.name === key))
        damaged(`table ${name} has no key column ${quote(key)}.`);
    }
    const { partitionKeys, comment, options = new Map() } = table;
    return {
      path,
      columns,
      primaryKey,
      partitionKeys,
      comment,
      options,
      ...(metadata.length > 0 && { metadata }),
    };
  },
  ({ path, columns, metadata = [], primaryKey, partitionKeys, comment, options }) => ({
    identifier: path,
    resolvedTable: {
      schema: {
        columns: [...columns, ...metadata].map(
          ({ name, type, key, isVirtual }: Field & Partial<MetadataColumn>) => ({
            name,
            kind: key === undefined ? undefined : ("METADATA" as const),
            dataType: type,
            metadataKey: key,
            isVirtual,
            comment: enumComment(type),
          }),
        ),
        primaryKey:
          primaryKey.length > 0
            ? { name: `PK_${primaryKey.join("_")}`, type: "PRIMARY_KEY" as const, columns: primaryKey }
            : undefined,
      },
      partitionKeys,
      comment,
      options,
    },
  }),
);

export function columnIndices(table: CatalogTable, names: readonly string[]): number[] {
  return names.map((name) => table.columns.findIndex((known) => known.name === name));
}

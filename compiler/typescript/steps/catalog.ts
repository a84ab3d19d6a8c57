// The tables of a job, as its plan describes them.

import { checkSameSchema } from "../../../plan/catalog-objects.js";
import { connectorOf, isClusterOnly, traitsOf } from "../../../plan/connectors/index.js";
import {
  METADATA_TYPES,
  metadataKey,
  READABLE_METADATA,
  WRITABLE_METADATA,
} from "../../../plan/connectors/metadata.js";
import { locatedAt, quote, refuse } from "../../../plan/diagnostics.js";
import { checkNoSecrets } from "../../../plan/options/credentials.js";
import type { JobOptions } from "../../../plan/options/registry.js";
import { type CatalogTable, type MetadataColumn, tableName } from "../../../plan/tables.js";
import { printType } from "../../../plan/type-text.js";
import { type Field, rowOf, withNullability } from "../../../plan/types.js";
import type { ConnectorData, TableData, TableStep } from "../../../sdk/steps.js";
import { placeText } from "../../relations/relation.js";
import { checkColumns } from "../../relations/source.js";

export class Catalog {
  private readonly declared = new Map<string, { readonly shape: string; readonly data: TableData }>();

  /** The tables of `--catalog`, by their full names. */
  private readonly listed: ReadonlyMap<string, TableStep>;

  constructor(
    private readonly options: JobOptions,
    listed: readonly TableStep[] = [],
  ) {
    this.listed = new Map(
      listed.map((step) => [String(locatedAt(step.at, () => this.pathOf(step.name))), step]),
    );
  }

  pathOf(name: string): string[] {
    const parts = typeof name === "string" ? name.split(".") : [""];
    if (parts.length > 3 || parts.some((part) => part.trim() === "")) {
      refuse("bad-argument", `${quote(String(name))} cannot name a table.`, {
        hint: 'Write "name", "database.name" or "catalog.database.name".',
      });
    }
    const builtIn = [
      this.options.get("table.builtin-catalog-name"),
      this.options.get("table.builtin-database-name"),
    ];
    return [...builtIn.slice(0, 3 - parts.length), ...parts];
  }

  /** The job's table, with the connector and statistics of its namesake in the catalog, if there is one. */
  resolve<Data extends TableData>(data: Data): Data {
    const listed = this.listed.get(String(this.pathOf(data.name)));
    if (!listed) return data;
    const { declared, optionChanges = [] } = data as Partial<TableStep>;
    return {
      ...data,
      connector: optionChanges.reduce<ConnectorData>(
        (connector, changes) => connector.with(changes),
        listed.connector,
      ),
      estimatedRows: listed.estimatedRows,
      declared: declared && listed,
    };
  }

  /** Whether a catalog can stand for the table. One that `sink` declares has no name in the source to export. */
  isExportable(path: readonly string[]): boolean {
    return "columns" in this.declared.get(tableName({ path }))!.data;
  }

  /** What the table's `statistics` say, if it has any. */
  rowsIn(table: CatalogTable): number | undefined {
    return (this.declared.get(tableName(table))?.data as TableStep | undefined)?.estimatedRows;
  }

  /** Checks a table's keys and options, and that its name is its own. */
  declare(data: TableData, columns: readonly Field[]): CatalogTable {
    const { primaryKey, partitionBy: partitionKeys, comment, connector } = data;
    const table = {
      path: this.pathOf(data.name),
      columns,
      ...(data.metadata.size > 0 && { metadata: metadataColumns(data) }),
      primaryKey,
      partitionKeys,
      comment,
      options: withNameOfNull(data),
    };
    checkColumns(table);
    checkNoSecrets(table.options, 'Write secret("NAME") there, and set NAME in the environment.');
    if ((data as TableStep).declared) this.checkOverridesAllowed();
    const listed = this.listed.get(String(table.path));
    if (listed) checkSameSchema(table, { ...table, columns: listed.columns, primaryKey: listed.primaryKey });
    const isChecked = !connector.isVerbatim || !isClusterOnly(table);
    if (isChecked) connectorOf(table);
    if (isChecked && !traitsOf(table).isFiles && partitionKeys.length > 0) {
      refuse("bad-option", "partitionBy needs the filesystem connector.");
    }
    const original = (data as TableStep).declared?.connector ?? connector;
    const shape = JSON.stringify([
      printType(rowOf(columns)),
      primaryKey,
      partitionKeys,
      [...original.options].sort(),
      original.header,
      [...data.metadata],
    ]);
    const earlier = this.declared.get(tableName(table));
    if (earlier && earlier.shape !== shape) {
      const [first, second] = earlier.data.order < data.order ? [earlier.data, data] : [data, earlier.data];
      refuse(
        "duplicate-table",
        `there is already another table named ${quote(data.name)}, at ${placeText(first.at)}.`,
        {
          location: second.at,
          hint: "Give each its own name. To write to one table twice, declare it with table and use insertInto.",
        },
      );
    }
    this.declared.set(tableName(table), { shape, data });
    return table;
  }

  private checkOverridesAllowed(): void {
    if (!this.options.get("table.dynamic-table-options.enabled")) {
      refuse(
        "bad-option",
        "withOptions is not allowed, because table.dynamic-table-options.enabled is false.",
        {
          hint: "Declare another table with those options.",
        },
      );
    }
    if (this.options.get("table.plan.compile.catalog-objects") !== "ALL") {
      refuse("bad-option", "withOptions would be lost, because the plan is to hold no options.", {
        hint: "Declare another table with those options, or set table.plan.compile.catalog-objects to ALL.",
      });
    }
  }
}

/** Flink has a name of its own for the partition of nulls, which no other program knows. */
function withNameOfNull({
  connector: { options, isVerbatim },
  partitionBy,
}: TableData): ReadonlyMap<string, string> {
  const key = "partition.default-name";
  if (isVerbatim || partitionBy.length === 0 || options.has(key) || !options.has("path")) return options;
  return new Map([...options, [key, "__HIVE_DEFAULT_PARTITION__"]]);
}

/** In the connector's order. Those of a declared table are read, and those of a `sink` are written. */
export function metadataColumns(data: TableData): MetadataColumn[] {
  const isVirtual = "columns" in data;
  const known = isVirtual ? READABLE_METADATA : WRITABLE_METADATA;
  const columns = [...data.metadata].map(([name, written]) => {
    const key = metadataKey(written, known);
    return {
      name,
      key,
      isVirtual,
      type: isVirtual ? METADATA_TYPES[key] : withNullability(METADATA_TYPES[key], true),
    };
  });
  if (new Set(data.metadata.values()).size < columns.length)
    refuse("bad-argument", "two columns hold the same metadata.");
  return columns.sort((a, b) => known.indexOf(a.key) - known.indexOf(b.key));
}

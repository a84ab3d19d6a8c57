// A metastore as a catalog, for each front end.
import { dirname, join, resolve } from "node:path";
import { refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { Metastore } from "../../runtime/hive/metastore.js";
import { readTextFile } from "../../runtime/storage/text-files.js";
import type { TableStep } from "../../sdk/steps.js";
import type { OutsideCatalog } from "../sql/statements/outside.js";
import { connectorOfTable, fileTable, tableNames } from "./tables.js";

/** From the options of CREATE CATALOG: `uri`, or Flink's `hive-conf-dir`. */
export function metastoreAddress(options: ReadonlyMap<string, string>, script: string): string {
  const folder = options.get("hive-conf-dir");
  const site = folder
    ? readTextFile(join(resolve(dirname(script), folder), "hive-site.xml")).replace(/<!--.*?-->/gs, "")
    : "";
  const tag = (xml: string, name: string): string =>
    new RegExp(`<${name}>(.*?)</${name}>`, "s").exec(xml)?.[1]?.trim() ?? "";
  const properties = site.split("</property>").map((xml) => [tag(xml, "name"), tag(xml, "value")] as const);
  const settings = new Map([...properties, ...options]);
  if (settings.get("hive.metastore.sasl.enabled") === "true")
    refuse("unsupported", "a metastore with Kerberos is not supported.");
  return (
    settings.get("uri") ||
    settings.get("hive.metastore.uris") ||
    refuse("bad-option", "the catalog has no address.", {
      hint: "Give 'uri' = 'thrift://HOST:9083', or 'hive-conf-dir'.",
    })
  );
}

export async function catalogForSql(address: string): Promise<OutsideCatalog> {
  const metastore = new Metastore(address);
  return {
    names: await tableNames(metastore),
    async describe(database: string, name: string, at: SourceLocation) {
      const table = await fileTable(metastore, database, name);
      return {
        ...table,
        columns: table.columns.map((column) => ({
          ...column,
          kind: "physical",
          name: { text: column.name, at },
        })),
        options: connectorOfTable(table).options,
        primaryKey: [],
        watermark: undefined,
        at,
      };
    },
  };
}

/** A name with no database is in `default`. */
export function placeOf(name: string): [database: string, table: string] {
  const [own, database = "default"] = name.split(".").reverse();
  return [database, own!];
}

export async function tableStep(metastore: Metastore, name: string): Promise<TableStep> {
  const table = await fileTable(metastore, ...placeOf(name));
  return {
    ...table,
    kind: "table",
    name,
    connector: connectorOfTable(table),
    estimatedRows: table.rows,
    primaryKey: [],
    metadata: new Map(),
    computed: undefined,
    watermark: undefined,
    at: undefined,
    order: 0,
  };
}

/** The metastore's tables that have these names. */
export async function namesakes(address: string, wanted: readonly string[]): Promise<TableStep[]> {
  const metastore = new Metastore(address);
  const known = new Map(await tableNames(metastore));
  const found = [...new Set(wanted)].filter((name) =>
    known.get(placeOf(name)[0])?.includes(placeOf(name)[1]),
  );
  return Promise.all(found.map((name) => tableStep(metastore, name)));
}

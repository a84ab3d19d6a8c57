// How much of a table a plan holds, and how a catalog gives the rest, by Flink's rules.
import { asObject } from "./codec.js";
import { traitsOf } from "./connectors/index.js";
import { refuse } from "./diagnostics.js";
import { formatNamed } from "./formats/index.js";
import type { Json, JsonObject } from "./json.js";
import { type CatalogTable, catalogTable, tableName, tableReference } from "./tables.js";
import { printType } from "./type-text.js";
import { rowOf } from "./types.js";

export interface Restoring {
  readonly catalog?: readonly CatalogTable[] | undefined;
  /** Flink's modes. `FILL` is for comparing plans: it takes only what the plan lacks, and checks nothing. */
  readonly mode?: "ALL" | "ALL_ENFORCED" | "IDENTIFIER" | "FILL" | undefined;
  readonly note?: ((message: string) => void) | undefined;
}

/** Rewrites the table in the JSON of a node that has one. */
export function withTable(node: JsonObject, rewrite: (table: JsonObject) => Json): JsonObject {
  if (node.has("temporalTable"))
    return new Map([
      ...node,
      ["temporalTable", withTable(asObject(node.get("temporalTable"), "temporalTable"), rewrite)],
    ]);
  const member = ["scanTableSource", "lookupTableSource", "dynamicTableSink"].find((name) => node.has(name));
  if (member === undefined) return node;
  const holder = asObject(node.get(member), member);
  const table = rewrite(asObject(holder.get("table"), `${member}.table`));
  return new Map([...node, [member, new Map([...holder, ["table", table]])]]);
}

export function withheld(table: JsonObject, mode: "SCHEMA" | "IDENTIFIER"): JsonObject {
  const only = (json: JsonObject, ...names: string[]): JsonObject =>
    new Map([...json].filter(([name]) => names.includes(name)));
  if (mode === "IDENTIFIER") return only(table, "identifier");
  const resolved = only(asObject(table.get("resolvedTable"), ""), "schema", "partitionKeys");
  return new Map([...table, ["resolvedTable", resolved]]);
}

function schemaText({ columns, primaryKey }: CatalogTable): string {
  const key = primaryKey.length > 0 ? ` with the key ${primaryKey.join(", ")}` : "";
  return printType(rowOf(columns)) + key;
}

export function checkSameSchema(own: CatalogTable, listed: CatalogTable): void {
  if (schemaText(own) === schemaText(listed)) return;
  refuse(
    "catalog-differs",
    `the table ${tableName(own)} is ${schemaText(own)}, but the catalog has ${schemaText(listed)}.`,
    {
      hint: "Give it the same columns and primary key in both.",
    },
  );
}

export function findTable(
  catalog: readonly CatalogTable[],
  path: readonly string[],
): CatalogTable | undefined {
  return catalog.find((table) => JSON.stringify(table.path) === JSON.stringify(path));
}

export function restoredTable(json: JsonObject, { catalog = [], mode = "ALL", note }: Restoring): Json {
  const { path, hasSchema, hasOptions } = tableReference(json);
  const isAnonymous = path.length === 0;
  const listed = isAnonymous ? undefined : findTable(catalog, path);
  const own = hasSchema ? catalogTable.read(json, "table") : undefined;
  if (own && listed && mode !== "FILL") checkSameSchema(own, listed);
  const takesPlans = mode === "FILL" || mode === "ALL_ENFORCED" || (mode === "ALL" && !listed);
  if (isAnonymous || (hasOptions && takesPlans)) return json;
  if (!listed || mode === "ALL_ENFORCED") return missingTable(tableName({ path }), mode, hasOptions);
  if (!own || mode === "IDENTIFIER") return catalogTable.write(listed)!;
  return catalogTable.write({ ...own, options: hasOptions ? enriched(own, listed, note) : listed.options })!;
}

function missingTable(name: string, mode: string, isInPlan: boolean): never {
  if (mode === "ALL_ENFORCED") {
    refuse(
      "no-table",
      `the plan names the table ${name} but does not define it, and ALL_ENFORCED takes nothing from a catalog.`,
      {
        hint: "Set table.plan.restore.catalog-objects to ALL, and give --catalog.",
      },
    );
  }
  const reason = isInPlan
    ? "table.plan.restore.catalog-objects is IDENTIFIER"
    : "the plan does not define it";
  return refuse("no-table", `the table ${name} must come from a catalog, because ${reason}.`, {
    hint: "Give --catalog a module that exports it, or compile a permanent table with table.plan.compile.catalog-objects set to ALL.",
  });
}

function enriched(
  own: CatalogTable,
  listed: CatalogTable,
  note: Restoring["note"],
): ReadonlyMap<string, string> {
  const name = tableName(own);
  const [format, listedFormat] = [own, listed].map(({ options }) => options.get("format"));
  if (format !== undefined && listedFormat !== undefined && format !== listedFormat) {
    refuse(
      "catalog-differs",
      `the format of ${name} is ${format} in the plan, but ${listedFormat} in the catalog.`,
    );
  }
  const differing = [...listed.options].filter(([key, text]) => own.options.get(key) !== text);
  const ofConnector = traitsOf(own).forwarded;
  const isOfFormat = (key: string): boolean => formatNamed(key.split(".")[0])?.forwarded?.test(key) ?? false;
  const isForwarded = (key: string): boolean =>
    ofConnector !== undefined && (ofConnector.test(key) || isOfFormat(key.replace(/^(key|value)\./, "")));
  const taken = new Map(differing.filter(([key]) => isForwarded(key)));
  const left = differing.map(([key]) => key).filter((key) => !taken.has(key));
  if (taken.size > 0) note?.(`the table ${name} takes ${[...taken.keys()].join(", ")} from the catalog.`);
  if (left.length > 0) {
    note?.(
      `the table ${name} keeps the plan's ${left.join(", ")}. To take all from the catalog, set table.plan.restore.catalog-objects to IDENTIFIER.`,
    );
  }
  return new Map([...own.options, ...taken]);
}

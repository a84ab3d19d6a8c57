// The tables in a plan's text. A cluster is sent the text, since it runs nodes and keeps members that the runtime does not know.
import { withTable } from "../plan/catalog-objects.js";
import { asObject, dictionary, list, parseDocument, text } from "../plan/codec.js";
import { Refusal } from "../plan/diagnostics.js";
import { type Json, type JsonObject, printJson } from "../plan/json.js";
import { catalogTable } from "../plan/tables.js";
import type { Field } from "../plan/types.js";

const nodeList = list({ read: asObject, write: (node: JsonObject) => node });

export function planMember(plan: string, name: string): Json | undefined {
  return asObject(parseDocument(plan), "the plan").get(name);
}

export function nodesIn(plan: string): readonly JsonObject[] {
  return nodeList.read(planMember(plan, "nodes"), "nodes");
}

/** Gives the plan on one line. */
export function rewriteTables(plan: string, rewrite: (table: JsonObject, node: JsonObject) => Json): string {
  const document = asObject(parseDocument(plan), "the plan");
  const nodes = nodeList
    .read(document.get("nodes"), "nodes")
    .map((node) => withTable(node, (table) => rewrite(table, node)));
  return printJson(new Map([...document, ["nodes", nodes]]));
}

function optionsOf(table: JsonObject): ReadonlyMap<string, string> {
  const options = asObject(table.get("resolvedTable") ?? new Map(), "resolvedTable").get("options");
  return dictionary(text).read(options ?? new Map(), "options");
}

function columnsOf(table: JsonObject): readonly Field[] {
  try {
    return catalogTable.read(table, "table").columns;
  } catch (error) {
    if (error instanceof Refusal) return [];
    throw error;
  }
}

export interface TableUse {
  readonly node: JsonObject;
  readonly options: ReadonlyMap<string, string>;
  /** None where the plan leaves them to a catalog, or has a type that the runtime lacks. */
  readonly columns: readonly Field[];
}

export function tablesIn(plan: string): TableUse[] {
  const uses: TableUse[] = [];
  rewriteTables(plan, (table, node) => {
    uses.push({ node, options: optionsOf(table), columns: columnsOf(table) });
    return table;
  });
  return uses;
}

export function rewriteOptions(plan: string, rewrite: (key: string, text: string) => string): string {
  return rewriteTables(plan, (table) => {
    const options = new Map([...optionsOf(table)].map(([key, own]) => [key, rewrite(key, own)]));
    return new Map([
      ...table,
      [
        "resolvedTable",
        new Map([...asObject(table.get("resolvedTable"), "resolvedTable"), ["options", options]]),
      ],
    ]);
  });
}

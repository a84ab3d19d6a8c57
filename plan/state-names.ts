// The names under which state is stored, and how a plan carries them for Flink.

import { shortHash } from "./hash.js";
import { type CatalogTable, tableName } from "./tables.js";

export const UID_FORMAT = "table.exec.uid.format";

/** What `.id()` takes as text. Digits alone are left for the numbers of Flink's nodes. */
export const STATE_NAME = /^[A-Za-z_][\w-]{0,99}$/;

/** The layout is a part of the uid, so that Flink too refuses state of another shape under the same name. */
export function uidFormat(name: string, layoutHash: string | undefined): string {
  return `${name}${layoutHash === undefined ? "" : `.${layoutHash}`}_<transformation>`;
}

/** The name that a node's options give its state. Flink's own plans give none, and go by node number. */
export function givenName(node: { readonly configuration: ReadonlyMap<string, string> }): string | undefined {
  return /^([\w-]+?)(?:\.[0-9a-f]+)?_<transformation>$/.exec(node.configuration.get(UID_FORMAT) ?? "")?.[1];
}

/** A table's name, where that can be a state's name, and otherwise a likeness of it. */
export function tableStateName(table: Pick<CatalogTable, "path">, prefix = ""): string {
  const name = prefix + tableName(table);
  if (STATE_NAME.test(name)) return name;
  return `${name.replace(/[^\w-]+|^(?![A-Za-z])/g, "_").slice(0, 60)}-${shortHash(table.path, 6)}`;
}

// What Tab offers in the shell.

import { aggregateNames } from "../../compiler/sql/bind/aggregate-names.js";
import { scalarNames } from "../../compiler/sql/bind/scalar-calls.js";
import type { Listed } from "../../compiler/sql/statements/catalog.js";
import type { Session } from "../../compiler/sql/statements/session.js";
import { columnsOfEntry } from "../../compiler/sql/statements/show.js";
import { spelledName } from "../../compiler/sql/syntax/cursor.js";
import { tokenize } from "../../compiler/sql/syntax/tokens.js";
import { Refusal } from "../../plan/diagnostics.js";
import { quoteIdentifier } from "../../plan/type-text.js";

const KEYWORDS =
  `SELECT DISTINCT FROM WHERE GROUP ORDER HAVING LIMIT JOIN LEFT RIGHT FULL UNION INSERT INTO VALUES CREATE ALTER DROP
  TABLE TABLES VIEW SHOW DESCRIBE EXPLAIN WITH WATERMARK INTERVAL PARTITION DESCRIPTOR`.split(/\s+/);
const BEFORE_TABLE = /\b(FROM|JOIN|INTO|OVERWRITE|TABLE|VIEW|DESCRIBE)\s+$/i;
const LAST_WORD = /(`[^`\s]*|[\p{L}\p{N}_$]*)$/u;

function columnNames(table: Listed, session: Session): string[] {
  try {
    return columnsOfEntry(table, session).map(({ name }) => name);
  } catch (error) {
    // A view may read a table that has been dropped since.
    if (error instanceof Refusal) return [];
    throw error;
  }
}

/** `typed` is the statement up to the cursor, and `whole` is all of it. Gives the offers, and the text that they replace. */
export function completions(typed: string, whole: string, session: Session): [string[], string] {
  const word = LAST_WORD.exec(typed.slice(-200))![0];
  const before = typed.slice(0, typed.length - word.length).slice(-200);
  const tables = session.catalog.within(session.catalog.home).filter(({ kind }) => kind !== "FUNCTION");
  const nameOf = ({ path }: Listed): string => path.at(-1)!;
  const words = new Set(tokenize(whole, { file: "", line: 1, column: 1 }).map(({ text }) => text));
  const named = tables.filter((table) => words.has(nameOf(table)));
  const columns = (): string[] =>
    (named.length > 0 ? named : tables).flatMap((table) => columnNames(table, session));
  const isOpen = !BEFORE_TABLE.test(before) && !before.endsWith(".");
  const names = BEFORE_TABLE.test(before)
    ? tables.map(nameOf)
    : [...columns(), ...(isOpen ? tables.map(nameOf) : [])];

  const start = word.replace("`", "").toLowerCase();
  const fits = (name: string): boolean => name.toLowerCase().startsWith(start);
  const own = names
    .filter(fits)
    .map((name) => (word.startsWith("`") ? quoteIdentifier(name) : spelledName(name)));
  if (own.length > 0 || !isOpen || word === "") return [[...new Set(own)].sort(), word];
  const builtIn = [...new Set([...KEYWORDS, ...scalarNames(), ...aggregateNames()])].filter(fits).sort();
  return [builtIn.map((name) => (word === start ? name.toLowerCase() : name)), word];
}

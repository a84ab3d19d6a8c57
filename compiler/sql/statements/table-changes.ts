// What LIKE and ALTER TABLE make of a table's definition.

import { locatedAt, quote, refuse, unknownColumn } from "../../../plan/diagnostics.js";
import { withNullability } from "../../../plan/types.js";
import type {
  Alteration,
  ColumnDefinition,
  CreateTable,
  Options,
  Schema,
  TableDefinition,
} from "../syntax/statement-tree.js";
import type { Name } from "../syntax/tree.js";

const textsOf = (names: readonly Name[] | undefined): string[] => (names ?? []).map(({ text }) => text);

function indexOf({ columns }: Pick<TableDefinition, "columns">, { text, at }: Name): number {
  const names = columns.map(({ name }) => name.text);
  return names.includes(text) ? names.indexOf(text) : locatedAt(at, () => unknownColumn(text, names));
}

/** The columns of a primary key are NOT NULL. */
export function checkedDefinition(table: TableDefinition): TableDefinition {
  const seen = new Set<string>();
  for (const { name } of table.columns) {
    if (seen.has(name.text))
      refuse("duplicate-column", `the table has two columns named ${quote(name.text)}.`, {
        location: name.at,
      });
    seen.add(name.text);
  }
  if (table.watermark) indexOf(table, table.watermark.column);
  for (const text of [...table.primaryKey, ...table.partitionBy])
    if (table.columns[indexOf(table, { text, at: table.at })]!.kind !== "physical")
      refuse("bad-table", `${quote(text)} is not stored in the table, so it cannot be a key.`);
  const columns = table.columns.map((column) =>
    column.kind === "physical" && table.primaryKey.includes(column.name.text)
      ? { ...column, type: withNullability(column.type, false) }
      : column,
  );
  return { ...table, columns };
}

export function definitionOf(
  { columns, watermark, primaryKey, partitionBy, options, comment, path: { at } }: CreateTable,
  path: readonly string[],
): TableDefinition {
  return {
    path,
    columns,
    watermark,
    primaryKey: textsOf(primaryKey),
    partitionBy: textsOf(partitionBy),
    options,
    comment,
    at,
  };
}

export function likeDefinition(
  own: TableDefinition,
  source: TableDefinition,
  rules: readonly (readonly [string, string])[],
): TableDefinition {
  const ruleFor = (part: string): string =>
    (rules.findLast(([, named]) => named === part) ?? rules.findLast(([, named]) => named === "ALL"))?.[0] ??
    (/CONSTRAINTS|PARTITIONS/.test(part) ? "INCLUDING" : "OVERWRITING");
  /** Whether the source's item is taken over. */
  const keeps = (part: string, clashes: boolean, what: string): boolean => {
    if (clashes && ruleFor(part) === "INCLUDING")
      refuse("bad-table", `both tables have ${what}.`, {
        hint: `Add (EXCLUDING ${part}) after LIKE, or leave it out here.`,
      });
    return !clashes && ruleFor(part) !== "EXCLUDING";
  };
  const replacing = (column: ColumnDefinition): ColumnDefinition | undefined =>
    own.columns.find(
      ({ name, kind }) => name.text === column.name.text && kind === column.kind && kind !== "physical",
    );
  const inherited = source.columns.flatMap((column) => {
    const part = column.kind === "computed" ? "GENERATED" : "METADATA";
    if (
      column.kind === "physical" ||
      keeps(part, replacing(column) !== undefined, `the column ${quote(column.name.text)}`)
    )
      return [column];
    return ruleFor(part) === "EXCLUDING" ? [] : [replacing(column)!];
  });
  const either = (
    part: string,
    what: string,
    mine: readonly string[],
    theirs: readonly string[],
  ): readonly string[] => (theirs.length > 0 && keeps(part, mine.length > 0, what) ? theirs : mine);
  return {
    ...own,
    columns: [...inherited, ...own.columns.filter((column) => !inherited.includes(column))],
    watermark:
      source.watermark && keeps("WATERMARKS", own.watermark !== undefined, "a watermark")
        ? source.watermark
        : own.watermark,
    primaryKey: either("CONSTRAINTS", "a primary key", own.primaryKey, source.primaryKey),
    partitionBy: either("PARTITIONS", "partitions", own.partitionBy, source.partitionBy),
    options: new Map([
      ...[...source.options].filter(([key]) => keeps("OPTIONS", own.options.has(key), `the option ${key}`)),
      ...own.options,
    ]),
  };
}

function withSchema(
  table: TableDefinition,
  { columns: changed, watermark, primaryKey }: Schema,
  adds: boolean,
): TableDefinition {
  for (const [what, isGiven, isThere] of [
    ["watermark", watermark, table.watermark],
    ["primary key", primaryKey, table.primaryKey[0]],
  ] as const)
    if (isGiven && adds === (isThere !== undefined))
      refuse("bad-table", `the table has ${adds ? `a ${what} already` : `no ${what}`}.`, {
        hint: `Use ${adds ? "MODIFY" : "ADD"}.`,
      });
  const columns = [...table.columns];
  for (const { position, ...column } of changed) {
    const before = adds ? columns.length : indexOf({ columns }, column.name);
    columns.splice(before, 1);
    columns.splice(
      position === undefined ? before : position === "FIRST" ? 0 : indexOf({ columns }, position) + 1,
      0,
      column,
    );
  }
  return {
    ...table,
    columns,
    watermark: watermark ?? table.watermark,
    primaryKey: primaryKey ? textsOf(primaryKey) : table.primaryKey,
  };
}

export function changedOptions(options: Options, change: Alteration): Options {
  if (change.action === "set") return new Map([...options, ...change.options]);
  return change.action === "reset"
    ? new Map([...options].filter(([key]) => !change.keys.includes(key)))
    : options;
}

export function alteredDefinition(table: TableDefinition, change: Alteration): TableDefinition {
  switch (change.action) {
    case "add":
    case "modify":
      return withSchema(table, change.schema, change.action === "add");
    case "rename column": {
      const index = indexOf(table, change.from);
      const rename = (names: readonly string[]): string[] =>
        names.map((name) => (name === change.from.text ? change.to.text : name));
      return {
        ...table,
        columns: table.columns.with(index, { ...table.columns[index]!, name: change.to }),
        primaryKey: rename(table.primaryKey),
        partitionBy: rename(table.partitionBy),
      };
    }
    case "drop": {
      const { what } = change;
      if (typeof what !== "string")
        return {
          ...table,
          columns: table.columns.filter((_, index) => !what.some((name) => indexOf(table, name) === index)),
        };
      if (what === "WATERMARK" ? !table.watermark : table.primaryKey.length === 0)
        refuse("bad-table", `the table has no ${what.toLowerCase()}.`);
      return what === "WATERMARK" ? { ...table, watermark: undefined } : { ...table, primaryKey: [] };
    }
    default:
      return { ...table, options: changedOptions(table.options, change) };
  }
}

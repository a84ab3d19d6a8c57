// What the names in a query stand for.

import { quote, refuse, suggest, unknownColumn } from "../../../plan/diagnostics.js";
import { type Expression, type InputRef, inputsOf, replaceInputs, visit } from "../../../plan/expressions.js";
import type { Path } from "../syntax/tree.js";
import { fieldOf } from "./scalar-calls.js";

/** A column of an enclosing query is an input whose position is this much higher, for each level out. */
export const OUTER = 2 ** 20;

export interface ScopeColumn {
  readonly name: string;
  /** The names that may come before it: an alias, or a table's whole path. */
  readonly table: readonly string[];
  /** Left out of a column that GROUP BY has done away with. */
  readonly value: Expression | undefined;
  /** One side's own copy of a column that USING has merged. */
  readonly needsTable?: boolean | undefined;
  /** For a nameless column that holds a value of the enclosing query's row: its position there. */
  readonly parameter?: number | undefined;
}

export function outerInputs(values: readonly Expression[]): number[] {
  return [...inputsOf(values)].filter((index) => index >= OUTER).map((index) => index - OUTER);
}

/** A step cannot be built while it reads these columns of the enclosing query. */
export class Correlated extends Error {
  constructor(readonly inputs: readonly InputRef[]) {
    super("a step reads columns of an enclosing query");
  }
}

export function checkLocal(values: readonly Expression[]): void {
  const inputs: InputRef[] = [];
  for (const value of values)
    visit(
      value,
      (part) =>
        part.kind === "INPUT_REF" &&
        part.index >= OUTER &&
        inputs.push({ ...part, index: part.index - OUTER }),
    );
  if (inputs.length > 0) throw new Correlated(inputs);
}

const endsWith = (path: readonly string[], end: readonly string[]): boolean =>
  end.length <= path.length && end.every((part, index) => part === path[path.length - end.length + index]);

export class Scope {
  private readonly byName = new Map<string, ScopeColumn[]>();

  constructor(
    readonly columns: readonly ScopeColumn[],
    readonly outer?: Scope | undefined,
  ) {
    for (const column of columns)
      this.byName.set(column.name, [...(this.byName.get(column.name) ?? []), column]);
  }

  map(change: (value: Expression) => Expression | undefined): Scope {
    return new Scope(
      this.columns.map((column) => ({ ...column, value: column.value && change(column.value) })),
      this.outer,
    );
  }

  resolve({ parts }: Pick<Path, "parts">): Expression {
    return this.find(parts) ?? this.unknown(parts);
  }

  /** What `*` stands for. */
  star(table: readonly string[]): ScopeColumn[] {
    const columns = this.columns.filter(
      (column) =>
        column.parameter === undefined &&
        (table.length > 0 ? endsWith(column.table, table) : !column.needsTable),
    );
    if (columns.length > 0) return columns;
    if (table.length === 0) refuse("no-columns", "* needs a FROM.");
    const row = this.find(table);
    if (row?.type.kind === "ROW")
      return row.type.fields.map(({ name }) => ({ name, table, value: fieldOf(row, name) }));
    return this.unknownTable(table.join("."));
  }

  valueOf({ name, value }: ScopeColumn): Expression {
    return (
      value ??
      refuse(
        "outside-aggregate",
        `the column ${quote(name)} is not in GROUP BY, and is outside any aggregate.`,
        { hint: `Add it to GROUP BY, or aggregate it, as in MAX(${name}).` },
      )
    );
  }

  /** The longest start that names a table wins. What follows the column names its fields. */
  find(parts: readonly string[]): Expression | undefined {
    for (let split = Math.min(parts.length - 1, 3); split >= 0; split--) {
      const table = parts.slice(0, split);
      const found = (this.byName.get(parts[split]!) ?? []).filter((column) =>
        split > 0 ? endsWith(column.table, table) : !column.needsTable,
      );
      if (found.length > 1) {
        const owners = new Set(
          found.flatMap((column) => (column.table.length > 0 ? `${column.table.at(-1)}.${column.name}` : [])),
        );
        refuse("ambiguous-column", `more than one column is named ${quote(parts[split]!)}.`, {
          hint:
            owners.size > 1 ? `Write ${[...owners].join(" or ")}.` : "Give each a name of its own, with AS.",
        });
      }
      if (found[0]) return parts.slice(split + 1).reduce(fieldOf, this.valueOf(found[0]));
    }
    const outer = parts.length > 1 && this.hasTable(parts[0]!) ? undefined : this.outer?.find(parts);
    return (
      outer &&
      replaceInputs(
        outer,
        (input) =>
          this.columns.find(({ parameter }) => parameter === input.index)?.value ?? {
            ...input,
            index: input.index + OUTER,
          },
      )
    );
  }

  private hasTable(name: string): boolean {
    return this.columns.some(({ table }) => table.at(-1) === name);
  }

  private visible(): ScopeColumn[] {
    return [
      ...this.columns.filter(({ parameter }) => parameter === undefined),
      ...(this.outer?.visible() ?? []),
    ];
  }

  private unknownTable(name: string): never {
    const tables = [...new Set(this.visible().flatMap(({ table }) => table.slice(-1)))];
    return refuse("unknown-table", `no table here is named ${quote(name)}.`, { hint: suggest(name, tables) });
  }

  private unknown(parts: readonly string[]): never {
    const table = parts.slice(0, -1);
    const candidates = this.visible().filter((column) => endsWith(column.table, table));
    if (candidates.length === 0 && table.length > 0) this.unknownTable(table.join("."));
    return unknownColumn(parts.at(-1)!, [...new Set(candidates.map(({ name }) => name))]);
  }
}

// The file as it is being written: its constants, and the chains of calls that lead to them.
import { type Field, isTimeAttribute, withoutAttribute } from "../../plan/types.js";
import type { UserFunction } from "../../plan/user-functions.js";
import { key, literal as quoted, variableFor } from "../source-text.js";
import { bracketed, fitsLine, indented, MARK, markOf, NeedsSql, needsSql } from "./code.js";
import { conditionSpellers, testOf } from "./conditions.js";
import { functionSpellers } from "./functions.js";
import { numberSpellers } from "./numbers.js";
import type { Spellings } from "./row-scope.js";
import { RowScope, type Speller } from "./row-scope.js";
import type { SqlScope } from "./sql-text.js";
import { sqlName } from "./sql-text.js";
import { declaredType, property, widenedText } from "./terms.js";
import { timeSpellers } from "./times.js";

/** A table in TypeScript. A column's type is nullable where TypeScript takes it to be. */
export interface Chain {
  readonly start: string;
  readonly calls: readonly string[];
  readonly columns: readonly Field[];
}

export interface ImportedFunction {
  readonly variable: string;
  readonly callee: UserFunction;
}

const SPELLERS = [conditionSpellers, timeSpellers, numberSpellers, functionSpellers];

/** The names of parameters, which no constant may take. */
const PARAMETERS = ["r", "m", "left", "right"];

export function textOf({ start, calls }: Chain): string {
  const line = start + calls.join("");
  return fitsLine(line) || calls.length === 1 ? line : [start, ...calls.map(indented)].join("\n");
}

export class Writer implements Spellings {
  readonly tables: string[] = [];
  readonly declarations: string[] = [];
  /** For each call in TypeScript, what would stand in `inSql` to have it written in SQL. */
  readonly steps: string[] = [];
  private readonly variables = [...PARAMETERS];
  private readonly functions = new Map<string, ImportedFunction>();

  constructor(
    private readonly inSql: ReadonlySet<string>,
    private readonly importOf: (name: string, variable: string) => UserFunction,
  ) {}

  speller(name: string): Speller {
    return (call, scope) => {
      for (const table of SPELLERS) {
        const term = Object.hasOwn(table, name) ? table[name]!(call, scope) : undefined;
        if (term) return term;
      }
      return undefined;
    };
  }

  readonly test = testOf;

  imported(name: string): ImportedFunction {
    if (!this.functions.has(name)) {
      const variable = this.variable(name.replace(/^js:/, ""));
      this.functions.set(name, { variable, callee: this.importOf(name, variable) });
    }
    return this.functions.get(name)!;
  }

  variable(name: string): string {
    const variable = variableFor(name, this.variables);
    this.variables.push(variable);
    return variable;
  }

  declare(name: string, chain: Chain): Chain {
    if (chain.calls.length === 0 && /^[\w$]+$/.test(chain.start)) return chain;
    const variable = this.variable(name);
    this.declarations.push(`const ${variable} = ${textOf(chain)};`);
    return { start: variable, calls: [], columns: chain.columns };
  }

  /** Adds a call, unless an earlier attempt has found that it does not compile. */
  chained(chain: Chain, call: string, columns = chain.columns): Chain {
    return { start: chain.start, calls: [...chain.calls, this.marked(call)], columns };
  }

  marked(text: string): string {
    const step = text.replace(MARK, "");
    if (this.inSql.has(step)) needsSql("a step that does not compile");
    return markOf(this.steps.push(step) - 1) + text;
  }

  scopeOver(columns: readonly Field[], parameter = "r"): RowScope {
    return new RowScope(this, (index) => property(parameter, columns[index]!));
  }

  sqlScope(column: (index: number) => string): SqlScope {
    return { column, imported: (name) => this.imported(name).variable };
  }

  /** A `sql` step. `lines` gets each input as the template names it. */
  sqlStep(
    inputs: readonly Chain[],
    columns: readonly Field[],
    lines: (...tables: string[]) => readonly (string | false | undefined)[],
  ): Chain {
    const tables = inputs.map((input) => `\${${this.declare("rows", input).start}}`);
    const time = columns.find(({ type }) => isTimeAttribute(type));
    const declared = columns.map(({ name, type }) => ({
      name,
      type: widenedText(name === time?.name ? type : withoutAttribute(type)),
    }));
    const types = declared.map(({ name, type }) => `${key(name)}: ${declaredType(type)}`);
    const query = lines(...tables)
      .filter((line) => typeof line === "string")
      .join("\n");
    const start = `sql(${bracketed("{", types)}${time ? `, { timeAttribute: ${quoted(time.name)} }` : ""})\`\n${indented(query)}\``;
    return { start, calls: [], columns: declared };
  }
}

export function selectList(items: readonly (readonly [name: string, sql: string])[], hint = ""): string {
  const parts = items.map(([name, text]) => (text === sqlName(name) ? text : `${text} AS ${sqlName(name)}`));
  return fitsLine(parts.join(", "))
    ? `SELECT${hint} ${parts.join(", ")}`
    : `SELECT${hint}\n${indented(parts.join(",\n"))}`;
}

/** Tries TypeScript first. */
export function orInSql<T>(inTypeScript: () => T, inSql: () => T): T {
  try {
    return inTypeScript();
  } catch (error) {
    if (error instanceof NeedsSql) return inSql();
    throw error;
  }
}

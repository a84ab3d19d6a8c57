// Spells expressions over one row, or over the two of a join.

import type { Call, Expression } from "../../plan/expressions.js";
import type { RowType } from "../../plan/types.js";
import type { UserFunction } from "../../plan/user-functions.js";
import { type Code, invocation, needsSql, RANK, within } from "./code.js";
import { constantTerm } from "./constants.js";
import type { Term } from "./terms.js";
import { closed, guarded, mayBeNull, present, property, withType } from "./terms.js";

/** Undefined where the call has another form than the one that is spelt. */
export type Speller = (call: Call, scope: RowScope) => Term | undefined;

/** A condition, with the values that cannot be null where it holds. */
export interface Test {
  readonly code: Code;
  readonly proves: readonly string[];
}

export interface Spellings {
  speller(name: string): Speller | undefined;
  test(condition: Expression, wanted: boolean, scope: RowScope): Test;
  /** A user function, and the name under which it is imported. */
  imported(name: string): { readonly variable: string; readonly callee: UserFunction };
}

export class RowScope {
  constructor(
    readonly spellings: Spellings,
    private readonly column: (index: number) => Term,
    private readonly proven: readonly string[] = [],
  ) {}

  knowing(proves: readonly string[]): RowScope {
    return new RowScope(this.spellings, this.column, [...this.proven, ...proves]);
  }

  /** With SQL's value, in that type or a wider one. */
  term(value: Expression): Term {
    const term = this.spell(value);
    return { ...term, guards: term.guards.filter((guard) => !this.proven.includes(guard)) };
  }

  /** In SQL's type. */
  exact(value: Expression): Term {
    return withType(this.term(value), value.type);
  }

  /** True exactly where SQL's condition is `wanted`, and so false where that is null. */
  test(condition: Expression, wanted = true): Test {
    return this.spellings.test(condition, wanted, this);
  }

  private spell(value: Expression): Term {
    if (value.kind === "INPUT_REF") return this.column(value.index);
    if (value.kind === "LITERAL") return constantTerm(value);
    if (value.kind === "FIELD_ACCESS") {
      const row = this.term(value.row);
      const field =
        (row.type as RowType).fields.find(({ name }) => name === value.name) ?? needsSql("this field");
      const own = property(within(row.code, RANK.atom), field);
      return row.guards.length === 0
        ? own
        : { ...own, guards: [...row.guards, ...own.guards], unguarded: undefined };
    }
    if (value.kind !== "CALL") return needsSql(value.kind);
    if (value.user) return this.userCall(value.name, value.operands);
    return this.spellings.speller(value.name)?.(value, this) ?? needsSql(value.name);
  }

  /** SQL gives null where an argument that is NOT NULL is given one. */
  userCall(name: string, operands: readonly Expression[], ...more: string[]): Term {
    const { variable, callee } = this.spellings.imported(name);
    const terms = operands.map((value, index): Term => {
      const term = this.exact(value);
      return callee.args[index]!.nullable ? present(closed(term), term.type) : term;
    });
    const result = guarded(terms, callee.returns, (...codes) => invocation(variable, ...codes, ...more));
    return callee.returns.nullable ? mayBeNull(closed(result), result.type) : result;
  }
}

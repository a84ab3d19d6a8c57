import type { Expression } from "../../../plan/expressions.js";
import { tooLarge } from "../../expressions/conditions.js";
import { Facts } from "../../expressions/facts.js";
import { cannotLower } from "./refusals.js";
import { nullishOf, toSql } from "./scalars.js";
import type { Binding, Store } from "./scope.js";
import { type Abstract, type Case, choice, type ExpressionValue } from "./values.js";

const MAX_STEPS = 200_000;

/** Each function is called only on the path where the alternatives before it failed. */
export interface Alternative {
  test(): Expression;
  result(): Abstract;
}

/** Where the interpreter is among a function's branches: what it knows there, and what its variables hold. */
export class Path {
  facts = Facts.NONE;
  store: Store = new Map();
  /** How many callbacks of arrays have been begun. */
  callbacks = 0;
  private steps = 0;

  /** Ends a loop or recursion that goes on too long. */
  step(): void {
    if (++this.steps > MAX_STEPS) tooLarge(`takes more than ${MAX_STEPS} steps to unroll`);
  }

  assign(binding: Binding, value: Abstract): void {
    this.store = new Map(this.store).set(binding, value);
  }

  /** Runs `work` as if the condition had that value. Undefined if it cannot have. */
  assuming<T>(condition: Expression, truth: boolean, work: () => T): { result: T; store: Store } | undefined {
    const { facts, store } = this;
    const assumed = facts.assume(condition, truth);
    if (!assumed) return undefined;
    this.facts = assumed;
    const outcome = { result: work(), store: this.store };
    this.facts = facts;
    this.store = store;
    return outcome;
  }

  /** Evaluates every case that can hold, each knowing that the ones before it did not, and joins the results. */
  branch(cases: readonly Alternative[], otherwise: () => Abstract): Abstract {
    const { facts } = this;
    const taken: (Case & { store: Store })[] = [];
    let isExhaustive = false;
    for (const { test, result } of cases) {
      const when = test();
      const outcome = this.assuming(when, true, () => this.narrow(result()));
      if (outcome) taken.push({ when, value: outcome.result, store: outcome.store });
      const rest = this.facts.assume(when, false);
      isExhaustive = rest === undefined;
      if (!rest) break;
      this.facts = rest;
    }
    const last = (isExhaustive && taken.pop()) || { value: this.narrow(otherwise()), store: this.store };
    this.facts = facts;
    this.store = joinStores(taken, last.store);
    return choice(taken, last.value);
  }

  either(condition: Expression, then: () => Abstract, otherwise: () => Abstract): Abstract {
    return this.branch([{ test: () => condition, result: then }], otherwise);
  }

  /** Applies an operation to whichever branch a value takes. */
  distribute(value: Abstract, operation: (branch: Abstract) => Abstract): Abstract {
    this.step();
    if (value.kind !== "choice") return operation(this.narrow(value));
    const cases = value.cases.map(({ when, value: branch }) => ({
      test: () => when,
      result: () => this.distribute(branch, operation),
    }));
    return this.branch(cases, () => this.distribute(value.otherwise, operation));
  }

  narrow(value: Abstract): Abstract {
    const isLearnt =
      value.kind === "expression" && !value.isPresent && this.facts.isPresent(value.expression);
    return isLearnt ? { ...value, isPresent: true } : value;
  }

  scalar(value: Abstract): ExpressionValue {
    const sql = this.narrow(toSql(value)) as ExpressionValue;
    const isRuledOut =
      !sql.isPresent && value.kind === "choice" && !this.facts.assume(nullishOf(value), true);
    return isRuledOut ? { ...sql, isPresent: true } : sql;
  }

  /** SQL gives null where JavaScript would take null for 0 or "null", so such an operand is refused. */
  present(value: Abstract, use: string): Expression {
    const { expression, isPresent, absent } = this.scalar(value);
    if (isPresent) return expression;
    return cannotLower(
      `${use} a value that may be ${absent === "undefined" ? "undefined" : "null"}`,
      "Give it a fallback with ??, test it first, or filter with whereNotNull.",
    );
  }
}

/** The variables after a branch: each has the value from the first case that holds. */
export function joinStores(cases: readonly { when: Expression; store: Store }[], otherwise: Store): Store {
  if (cases.every(({ store }) => store === otherwise)) return otherwise;
  const joined = new Map<Binding, Abstract>();
  for (const binding of new Set(
    [otherwise, ...cases.map(({ store }) => store)].flatMap((store) => [...store.keys()]),
  )) {
    // A variable that only some branches declared is read only by the closures made there.
    const values = cases.flatMap(({ when, store }) =>
      store.has(binding) ? [{ when, value: store.get(binding)! }] : [],
    );
    joined.set(binding, choice(values, otherwise.get(binding) ?? values.at(-1)!.value));
  }
  return joined;
}

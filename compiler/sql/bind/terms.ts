// Binds a term: finds what its names stand for, and types it.

import { type Diagnostic, locatedAt, Refusal, refuse } from "../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../plan/expressions.js";
import { STRING } from "../../../plan/types.js";
import { userCall } from "../../expressions/calls.js";
import { isWithinLimits, MAX_EXPRESSION_SIZE } from "../../expressions/conditions.js";
import { type CallTerm, findTerms, isCallOf, type SubqueryTerm, type Term } from "../syntax/tree.js";
import {
  aggregateNames,
  isAggregateCall,
  isGroupWindow,
  isWindowAuxiliary,
  needsOver,
} from "./aggregate-names.js";
import type { Environment, Frame } from "./environment.js";
import { asCondition, factored } from "./predicates.js";
import {
  fieldOf,
  fittedArguments,
  isScalarName,
  scalarCall,
  scalarNames,
  unknownFunction,
} from "./scalar-calls.js";
import { outerInputs, Scope } from "./scope.js";
import { filterBySubquery, isFilteringTest, subqueryValue } from "./subqueries.js";

function bindCall(term: CallTerm, frame: Frame): Expression {
  const { name, path } = term;
  const { names } = frame.environment;
  if (term.over)
    refuse("misplaced-aggregate", "a function with OVER can stand only in SELECT, QUALIFY and ORDER BY.", {
      hint: "Compute it in a subquery.",
    });
  if (isAggregateCall(term, names)) {
    const hint = needsOver(name)
      ? `Write ${name}(…) OVER (…).`
      : "Test an aggregate in HAVING. To aggregate one again, use a subquery.";
    refuse("misplaced-aggregate", `${name} cannot be called here.`, { hint });
  }
  if (isWindowAuxiliary(name) || isGroupWindow(term))
    refuse("misplaced-aggregate", `${name} needs a GROUP BY with the same window.`);
  const callee = path && names.function(path);
  if (!callee && !isScalarName(name))
    unknownFunction(name, [...scalarNames(), ...aggregateNames(), ...names.functionNames()]);
  if (term.isDistinct || term.filter)
    refuse(
      "misplaced-aggregate",
      `${name} is no aggregate function, so it takes neither DISTINCT nor FILTER.`,
    );
  const operands = term.args.map((argument) => bindTerm(argument, frame));
  if (!callee)
    return name === "CURRENT_DATABASE" ? literal(names.database, STRING) : scalarCall(term, operands);
  if (callee.kind !== "scalar" && callee.kind !== "async")
    refuse("bad-argument", `${callee.name} gives rows, so it cannot be called for a value.`, {
      hint:
        callee.kind === "table"
          ? `Write FROM t, LATERAL TABLE(${path.join(".")}(…)).`
          : `Only ${callee.kind === "process" ? "process" : "flatAggregate"}, in TypeScript, can call it.`,
    });
  return userCall(callee, fittedArguments(callee, operands));
}

function bindNew(term: Term, frame: Frame): Expression {
  switch (term.kind) {
    case "constant":
      return term.value;
    case "column":
      return frame.scope.resolve(term);
    case "field":
      return fieldOf(bindTerm(term.row, frame), term.name);
    case "star":
      return refuse("syntax", "* can stand only by itself, in SELECT.");
    case "call":
      return bindCall(term, frame);
    case "subquery":
      return subqueryValue(
        term,
        typeof term.test === "object" ? bindTerm(term.test.subject, frame) : undefined,
        frame,
      );
  }
}

export function bindTerm(term: Term, frame: Frame): Expression {
  return locatedAt(term.at, () => {
    const value = frame.known?.(term) ?? bindNew(term, frame);
    if (isWithinLimits(value)) return value;
    return refuse(
      "limit",
      `this expression has more than ${MAX_EXPRESSION_SIZE} parts once written out, or nests too deep.`,
      { hint: "Compute a part of it in a subquery." },
    );
  });
}

export function bindCondition(term: Term, frame: Frame, clause: string): Expression {
  const value = bindTerm(term, frame);
  return locatedAt(term.at, () => asCondition(value, clause));
}

/** Does the work for each item, so that the mistakes in all of them are reported together. */
export function eachOf<T, R>(items: readonly T[], work: (item: T, index: number) => R): R[] {
  const diagnostics: Diagnostic[] = [];
  const results = items.flatMap((item, index) => {
    try {
      return [work(item, index)];
    } catch (error) {
      if (!(error instanceof Refusal) || error.diagnostics.some(({ code }) => code === "limit")) throw error;
      diagnostics.push(...error.diagnostics);
      return [];
    }
  });
  if (diagnostics.length > 0) throw new Refusal(diagnostics);
  return results;
}

/** The milliseconds of a constant interval. */
export function bindSpan(term: Term, environment: Environment, what: string): number {
  const value = bindTerm(term, { environment, scope: new Scope([]) });
  if (value.kind === "LITERAL" && value.value !== null && value.type.kind === "INTERVAL_DAY_TIME")
    return Number(value.value);
  return refuse("bad-argument", `${what} is a constant interval of days or less.`, {
    location: term.at,
    hint: "Write one like INTERVAL '5' MINUTE.",
  });
}

export function hasSubquery(term: Term): boolean {
  return findTerms([term], (part): part is SubqueryTerm => part.kind === "subquery").length > 0;
}

/** Keeps the frame's rows that pass. A test of a subquery that stands by itself becomes a join that only filters. */
export function applyConditions(terms: readonly Term[], frame: Frame, clause: string): Expression[] {
  const { builder } = frame.environment;
  const linking: Expression[] = [];
  for (const term of terms) {
    let [test, isNegated] = [term, false];
    while (isCallOf(test, "NOT")) [test, isNegated] = [test.args[0]!, !isNegated];
    if (test.kind === "subquery" && isFilteringTest(test)) {
      const subject = typeof test.test === "object" ? bindTerm(test.test.subject, frame) : undefined;
      locatedAt(term.at, () => filterBySubquery(test, subject, isNegated, frame));
      continue;
    }
    const tests = factored(bindCondition(term, frame, clause));
    linking.push(...tests.filter((own) => outerInputs([own]).length > 0));
    frame.rows = builder.filter(
      frame.rows!,
      tests.filter((own) => !linking.includes(own)),
      term.at,
    );
  }
  return linking;
}

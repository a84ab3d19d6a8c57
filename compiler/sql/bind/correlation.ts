// A subquery that reads the enclosing row becomes a table that can be joined to it. Where it only tests that row in its WHERE,
// those tests become the join's condition. Otherwise it is given a table of the distinct values that it reads, and is run for all of them at once.

import { refuse } from "../../../plan/diagnostics.js";
import { sameExpression } from "../../../plan/expression-text.js";
import {
  type Expression,
  type InputRef,
  inputsOf,
  isCall,
  replaceInputs,
} from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import { withoutAttribute } from "../../../plan/types.js";
import { plain } from "../../expressions/coercion.js";
import type { Query } from "../syntax/tree.js";
import type { BoundQuery, Demands, Environment, Links } from "./environment.js";
import type { Rows } from "./rows.js";
import { Correlated, checkLocal, OUTER, outerInputs, type Scope } from "./scope.js";

/** Takes the tests of a WHERE that read the enclosing row. */
export function linksOf(conditions: readonly Expression[]): Links {
  const values: Expression[] = [];
  const placed = (value: Expression): Expression => {
    const known = values.findIndex((other) => sameExpression(other, value));
    return {
      kind: "INPUT_REF",
      index: known >= 0 ? known : values.push(value) - 1,
      type: withoutAttribute(value.type),
    };
  };
  const readsInside = (value: Expression): boolean => [...inputsOf([value])].some((index) => index < OUTER);
  let areKeys = true;
  const tests = conditions.map((test) => {
    const sides = isCall(test, "=") || isCall(test, "IS NOT DISTINCT FROM") ? test.operands : [];
    const inside = sides.filter(readsInside);
    if (inside.length === 1 && outerInputs(inside).length === 0)
      return { ...test, operands: sides.map((side) => (side === inside[0] ? placed(side) : side)) };
    areKeys &&= !readsInside(test);
    return replaceInputs(test, (input) => (input.index < OUTER ? placed(input) : input));
  });
  return { values, tests, areKeys };
}

/** For a query whose first columns are its parameters. */
export function parameterLinks(scope: Scope): Links {
  const parameters = scope.columns.filter(({ parameter }) => parameter !== undefined);
  return linksOf(
    parameters.map(({ value, parameter }) =>
      call("IS NOT DISTINCT FROM", value!, {
        kind: "INPUT_REF",
        index: OUTER + parameter!,
        type: value!.type,
      }),
    ),
  );
}

/** Has the query bound again, with parameters, unless its rows can be grouped by their links. */
export function checkKeyed({ areKeys, tests }: Links): void {
  if (!areKeys) checkLocal(tests);
}

export interface Enclosing {
  readonly environment: Environment;
  readonly scope: Scope;
  /** Called only if the subquery needs parameters. */
  rows(): Rows;
}

export function bindSubquery(
  query: Query,
  { environment, scope, rows }: Enclosing,
  demands: Demands & { readonly needsKeys?: boolean },
): BoundQuery {
  const { builder } = environment;
  const inputs = new Map<number, InputRef>();
  for (;;) {
    const columns = [...inputs.values()].map((expression) => ({
      name: "outer",
      expression: plain(expression),
    }));
    const parameters =
      inputs.size > 0
        ? {
            inputs: [...inputs.keys()],
            rows: builder.distinct(builder.calc(rows(), columns, [], query.at), query.at),
          }
        : undefined;
    try {
      const bound = environment.bindQuery(query, environment, { ...demands, outer: scope, parameters });
      if (demands.needsKeys) checkKeyed(bound.links);
      return bound;
    } catch (error) {
      if (!(error instanceof Correlated)) throw error;
      if (error.inputs.every(({ index }) => inputs.has(index)))
        refuse(
          "unsupported",
          "a subquery that reads the enclosing row inside a RIGHT, FULL or parenthesised join is not supported.",
          { location: query.at },
        );
      for (const input of error.inputs) inputs.set(input.index, input);
    }
  }
}

/** The links as a join's conditions, where the values of the links start at `position` in the joined row. */
export function joinConditions({ tests }: Links, position: number): Expression[] {
  return tests.map((test) =>
    replaceInputs(test, (input) => ({
      ...input,
      index: input.index < OUTER ? position + input.index : input.index - OUTER,
    })),
  );
}

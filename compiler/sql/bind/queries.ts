// Binds a query of any kind.

import { locatedAt, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { inputRef } from "../../../plan/expressions.js";
import { printType } from "../../../plan/type-text.js";
import { isProcessingTime, isTimeAttribute, withNullability } from "../../../plan/types.js";
import { plain } from "../../expressions/coercion.js";
import { setOperation } from "../../relations/sets.js";
import { combine } from "../../relations/union.js";
import type { NamedQuery, Query } from "../syntax/tree.js";
import { type Builder, presenceIn, withPresence } from "./builder.js";
import { alikeValues } from "./coercion.js";
import {
  type BoundQuery,
  type Demands,
  type Environment,
  type NamedTable,
  type Names,
  NO_LINKS,
  type RankLimit,
} from "./environment.js";
import { renamed } from "./from.js";
import { fieldsOfRows, type Rows } from "./rows.js";
import { checkLocal, Scope } from "./scope.js";
import { bindSelect } from "./select.js";
import { bindTerm, eachOf, hasSubquery } from "./terms.js";

const MAX_DEPTH = 200;
const MOST_ROWS = 10_000;

let depth = 0;

/** A view or a WITH. It is bound where it is used, since a limit there can make a top-N of it, and once for each such limit. */
export function namedQuery(
  path: readonly string[],
  { query, columnNames }: Pick<NamedQuery, "query" | "columnNames">,
  environment: Environment,
): NamedTable {
  const known = new Map<string, { bound: BoundQuery; applied: string[] }>();
  const bind = ({ limits: given }: Demands): BoundQuery => {
    const limits = (!columnNames && given) || new Map<string, RankLimit>();
    const key = JSON.stringify(
      [...limits].map(([name, { first, last, isRead }]) => [name, first, last, isRead]),
    );
    if (!known.has(key)) {
      const before = environment.builder.rankings;
      const bound = renamed(
        bindQuery(query, environment, { limits }),
        { columnNames, at: query.at },
        path.at(-1),
        environment.builder,
      );
      // Limits that found no ROW_NUMBER change nothing, so its uses share one result.
      const plain =
        environment.builder.rankings === before ? (known.get("[]") ?? { bound, applied: [] }) : undefined;
      if (plain) known.set("[]", plain);
      known.set(
        key,
        plain ?? {
          bound,
          applied: [...limits].flatMap(([name, { isApplied }]) => (isApplied ? [name] : [])),
        },
      );
    }
    const { bound, applied } = known.get(key)!;
    for (const name of applied) limits.get(name)!.isApplied = true;
    return bound;
  };
  return { path, bind };
}

/** Gives each side the same types, and the names of the first. */
function alikeSides(
  sides: readonly BoundQuery[],
  what: string,
  { builder }: Environment,
  at: SourceLocation,
): Rows[] {
  const { names } = sides[0]!;
  const odd = sides.find((side) => side.names.length !== names.length);
  if (odd)
    refuse(
      "columns-differ",
      `one side of ${what} has ${names.length} columns, and another ${odd.names.length}.`,
    );
  const columns = fieldsOfRows(sides[0]!.rows).map(({ name }, index) => {
    const values = sides.map(({ rows }) => inputRef(fieldsOfRows(rows), index));
    const staysTime = values.every(
      ({ type }) =>
        isTimeAttribute(type) &&
        printType(withNullability(type, true)) === printType(withNullability(values[0]!.type, true)) &&
        isProcessingTime(type) === isProcessingTime(values[0]!.type),
    );
    return {
      name,
      values: staysTime ? values : alikeValues(values.map(plain), `column ${index + 1} of ${what}`)[1],
    };
  });
  return sides.map(({ rows }, side) =>
    builder.calc(
      rows,
      columns.map(({ name, values }) => ({ name, expression: values[side]! })),
      [],
      at,
    ),
  );
}

function unionAll(inputs: readonly Rows[], builder: Builder, at: SourceLocation): Rows {
  return inputs.length === 1
    ? inputs[0]!
    : builder.rows(
        combine(
          inputs.map(({ relation }) => relation),
          at,
        ),
        { kind: "unionAll" },
        ...inputs,
      );
}

function bindSet(
  query: Query & { kind: "set" },
  environment: Environment,
  { outer, parameters }: Demands,
): BoundQuery {
  const { builder } = environment;
  const { operation, at } = query;
  const branches = (part: Query): Query[] =>
    part === query || (part.kind === "set" && operation === "unionAll" && part.operation === operation)
      ? [...branches(part.left), part.right]
      : [part];
  const sides = eachOf(branches(query), (part) => bindQuery(part, environment, { outer, parameters }));
  if (!parameters) checkLocal(sides.flatMap(({ links }) => links.tests));
  const inputs = alikeSides(sides, operation.replace("All", " ALL").toUpperCase(), environment, at);
  if (operation === "unionAll")
    return { rows: unionAll(inputs, builder, at), names: sides[0]!.names, links: sides[0]!.links };
  const [left, right] = inputs as [Rows, Rows];
  const relation = setOperation(operation, [left.relation, right.relation], at, {}, builder.context);
  const presence = left.relation.facts.map(({ isPresent }, index) => isPresent && presenceIn(right)(index));
  return {
    rows: builder.rows(withPresence(relation, presence), { kind: "set", operation }, left, right),
    names: sides[0]!.names,
    links: sides[0]!.links,
  };
}

function bindValues(
  { rows, at }: Query & { kind: "values" },
  environment: Environment,
  demands: Demands,
): BoundQuery {
  const { builder } = environment;
  if (rows.length > MOST_ROWS)
    refuse("limit", `VALUES has ${rows.length} rows. The limit is ${MOST_ROWS}.`, {
      hint: "Put them in a file.",
    });
  const odd = rows.find((row) => row.length !== rows[0]!.length);
  if (odd)
    refuse("columns-differ", `this row has ${odd.length} values, and the first has ${rows[0]!.length}.`, {
      location: odd[0]?.at,
    });
  const names = rows[0]!.map((_, index) => `EXPR$${index}`);
  if (!demands.parameters && !rows.flat().some(hasSubquery)) {
    const frame = { environment, scope: new Scope([], demands.outer) };
    const cells = eachOf(rows, (row) => row.map((term) => bindTerm(term, frame)));
    const columns = names.map(
      (_, index) =>
        alikeValues(
          cells.map((row) => row[index]!),
          `column ${index + 1} of VALUES`,
        )[1],
    );
    const tuples = rows.map((_, row) => columns.map((column) => column[row]!));
    if (tuples.flat().every(({ kind, type }) => kind === "LITERAL" && type.kind !== "NULL"))
      return { rows: builder.values(names, tuples, at), names, links: NO_LINKS };
  }
  // A plan's values are literals, so rows that compute are each a query.
  const sides = rows.map((row) =>
    bindSelect(
      {
        kind: "select",
        hints: [],
        isDistinct: false,
        items: row.map((term, index) => ({ term, alias: { text: names[index]!, at } })),
        from: undefined,
        at,
      },
      environment,
      { outer: demands.outer, parameters: demands.parameters },
    ),
  );
  return {
    rows: unionAll(alikeSides(sides, "VALUES", environment, at), builder, at),
    names,
    links: sides[0]!.links,
  };
}

function bindKind(query: Query, environment: Environment, demands: Demands): BoundQuery {
  switch (query.kind) {
    case "select":
      return bindSelect(query, environment, demands);
    case "set":
      return bindSet(query, environment, demands);
    case "values":
      return bindValues(query, environment, demands);
    case "with": {
      let inner = environment;
      for (const own of query.named)
        inner = {
          ...inner,
          named: new Map([...inner.named, [own.name.text, namedQuery([own.name.text], own, inner)]]),
        };
      return bindQuery(query.body, inner, demands);
    }
  }
}

export function bindQuery(query: Query, environment: Environment, demands: Demands): BoundQuery {
  try {
    if (++depth > MAX_DEPTH)
      refuse("limit", `queries and views are nested more than ${MAX_DEPTH} deep, which is the limit.`, {
        location: query.at,
      });
    return locatedAt(query.at, () => bindKind(query, environment, demands));
  } finally {
    depth--;
  }
}

export function environmentOf(names: Names, builder: Builder): Environment {
  return { builder, names, named: new Map(), bindQuery };
}

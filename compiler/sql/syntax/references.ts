// Parses what FROM names: tables, subqueries, table functions and joins.

import { refuse } from "../../../plan/diagnostics.js";
import { parseCall } from "./calls.js";
import type { Cursor } from "./cursor.js";
import type { Grammar } from "./grammar.js";
import { parseHints } from "./hints.js";
import { parseMatchClause } from "./patterns.js";
import { seesQuery } from "./terms.js";
import type { JoinReference, Name, Reference, TableReference, Term, WindowReference } from "./tree.js";

const WINDOWS: Readonly<Record<string, readonly string[]>> = {
  TUMBLE: ["SIZE", "OFFSET"],
  HOP: ["SLIDE", "SIZE", "OFFSET"],
  CUMULATE: ["STEP", "SIZE", "OFFSET"],
  SESSION: ["GAP"],
};

const MOST_TABLES = 64;

export function parseTable(grammar: Grammar): TableReference {
  const { cursor } = grammar;
  const { at, kind } = cursor.token;
  const path = kind === "embedded" ? grammar.embedded(cursor.next()) : cursor.path("a table");
  if ("kind" in path)
    return refuse("bad-argument", "this value is no table.", {
      location: at,
      hint: "A string in a template is a literal, and never a name.",
    });
  return { kind: "table", ...path, hints: parseHints(cursor) };
}

function parseWindowInput(grammar: Grammar): Pick<WindowReference, "input" | "partitionBy"> {
  const { cursor } = grammar;
  const { at } = cursor.token;
  if (!cursor.sees("(")) cursor.expect("TABLE");
  const input: Reference = cursor.sees("(")
    ? { kind: "derived", query: cursor.parenthesized(grammar.query), isLateral: false, at }
    : parseTable(grammar);
  if (!cursor.take("PARTITION BY")) return { input, partitionBy: [] };
  if (cursor.sees("(")) return { input, partitionBy: cursor.names() };
  const partitionBy = [cursor.name()];
  while (cursor.sees(",") && !/^(\(|=>)$/.test(cursor.peek(2).key) && cursor.take(","))
    partitionBy.push(cursor.name());
  return { input, partitionBy };
}

function parseWindow(grammar: Grammar): Reference {
  const { cursor } = grammar;
  const { key: name, at } = cursor.next();
  const parameters = ["DATA", "TIMECOL", ...WINDOWS[name]!];
  let [data, time, place]: [ReturnType<typeof parseWindowInput> | undefined, Name | undefined, number] = [
    undefined,
    undefined,
    0,
  ];
  const lengths: Term[] = [];
  const argument = (): void => {
    if (cursor.peek(1).key === "=>") {
      place = parameters.indexOf(cursor.token.text.toUpperCase());
      if (place < 0) cursor.fail(parameters.join(", "));
      cursor.next();
      cursor.next();
    }
    if (place === 0) data = parseWindowInput(grammar);
    else if (place === 1) {
      cursor.expect("DESCRIPTOR");
      time = cursor.parenthesized(() => cursor.name("the time column"));
    } else lengths[place - 2] = grammar.term();
    place++;
  };
  cursor.parenthesized(() => cursor.list(argument));
  const required = WINDOWS[name]!.filter((own) => own !== "OFFSET");
  if (
    !data ||
    !time ||
    required.some((_, index) => !lengths[index]) ||
    lengths.length > WINDOWS[name]!.length
  )
    return refuse(
      "bad-argument",
      `${name} takes a TABLE, a DESCRIPTOR and then ${WINDOWS[name]!.join(", ")}.`,
      { location: at },
    );
  return { kind: "window", name, ...(data as ReturnType<typeof parseWindowInput>), time, lengths, at };
}

function parseFunction(grammar: Grammar): Reference {
  const { cursor } = grammar;
  const { key, at } = cursor.token;
  if (Object.hasOwn(WINDOWS, key)) return parseWindow(grammar);
  if (/^(ML_PREDICT|ML_EVALUATE|VECTOR_SEARCH|(FROM|TO)_CHANGELOG)$/.test(key)) cursor.unsupported(key);
  return { kind: "function", call: parseCall(grammar, parseTable(grammar)), at };
}

function parseSource(grammar: Grammar): Reference {
  const { cursor } = grammar;
  const { at } = cursor.token;
  const isLateral = cursor.take("LATERAL");
  if (isLateral && cursor.sees("VIEW")) cursor.unsupported("Hive's LATERAL VIEW", "Use CROSS JOIN UNNEST.");
  if (seesQuery(cursor))
    return { kind: "derived", query: cursor.parenthesized(grammar.query), isLateral, at };
  if (cursor.sees("(")) return cursor.parenthesized(() => parseFrom(grammar));
  if (cursor.take("TABLE")) return cursor.parenthesized(() => parseFunction(grammar));
  if (cursor.take("UNNEST"))
    return {
      kind: "unnest",
      collection: cursor.parenthesized(grammar.term),
      isNumbered: cursor.take("WITH ORDINALITY"),
      at,
    };
  if (cursor.peek(1).key === "(") return parseFunction(grammar);
  const table = parseTable(grammar);
  return cursor.take("FOR SYSTEM_TIME AS OF") ? { ...table, asOf: grammar.operand() } : table;
}

function withAlias(cursor: Cursor, source: Reference): Reference {
  if (!cursor.take("AS") && (!cursor.seesName || cursor.sees("OUTER APPLY"))) return source;
  return {
    ...source,
    alias: cursor.name("an alias"),
    columnNames: cursor.sees("(") ? cursor.names() : undefined,
  };
}

function parseReference(grammar: Grammar): Reference {
  const { cursor } = grammar;
  const input = withAlias(cursor, parseSource(grammar));
  const { at } = cursor.token;
  if (!cursor.take("MATCH_RECOGNIZE")) return input;
  return withAlias(cursor, {
    kind: "match",
    input,
    ...cursor.parenthesized(() => parseMatchClause(grammar, at)),
  });
}

function parseJoin(grammar: Grammar, left: Reference): JoinReference | undefined {
  const { cursor } = grammar;
  const { at } = cursor.token;
  if (cursor.sees("CROSS APPLY") || cursor.sees("OUTER APPLY"))
    cursor.unsupported("SQL Server's APPLY", "Use JOIN LATERAL.");
  if (cursor.takeOne(",", "CROSS JOIN"))
    return { kind: "join", type: "INNER", left, right: parseReference(grammar), at };
  const isNatural = cursor.take("NATURAL");
  const written = cursor.takeOne("INNER", "LEFT", "RIGHT", "FULL");
  if (cursor.sees("SEMI") || cursor.sees("ANTI"))
    cursor.unsupported(`Spark's ${cursor.token.key} JOIN`, "Use WHERE EXISTS, or NOT EXISTS.");
  if (written && written !== "INNER") cursor.take("OUTER");
  if (written || isNatural) cursor.expect("JOIN");
  else if (!cursor.take("JOIN")) return undefined;
  const join = {
    kind: "join",
    type: written ?? "INNER",
    left,
    at: cursor.since(at),
    right: parseReference(grammar),
  } as const;
  if (isNatural) return { ...join, using: "natural" };
  return cursor.expectOne("ON", "USING") === "ON"
    ? { ...join, on: grammar.term() }
    : { ...join, using: cursor.names() };
}

export function parseFrom(grammar: Grammar): Reference {
  let [from, count] = [parseReference(grammar), 1];
  for (let join = parseJoin(grammar, from); join; join = parseJoin(grammar, from)) {
    if (++count > MOST_TABLES)
      refuse("limit", `this FROM has more than ${MOST_TABLES} tables, which is the limit.`, {
        location: join.at,
      });
    from = join;
  }
  return from;
}

// Parses queries.

import type { SourceLocation } from "../../../plan/diagnostics.js";
import type { SetOperation } from "../../../plan/nodes/specs.js";
import { parseOverClause, parseSortTerms } from "./calls.js";
import { Cursor } from "./cursor.js";
import type { Grammar } from "./grammar.js";
import { parseHints } from "./hints.js";
import { parseFrom, parseTable } from "./references.js";
import { parseOperand, parseTerm } from "./terms.js";
import type { Token } from "./tokens.js";
import {
  isCallOf,
  type NamedQuery,
  type Ordering,
  type OverClause,
  type Query,
  type Select,
  type SelectItem,
  selectAll,
  type Term,
} from "./tree.js";

const MOST_SETS = 64;
const MOST_BRANCHES = 200;

type Sets = (readonly Term[])[];

function checkSetCount(cursor: Cursor, count: number): void {
  if (count > MOST_SETS)
    cursor.refuse("limit", `this makes more than ${MOST_SETS} grouping sets, which is the limit.`);
}

function parseKeys({ cursor, term: parse }: Grammar): readonly Term[] {
  if (cursor.take("( )")) return [];
  const term = parse();
  return isCallOf(term, "ROW") && !term.path ? term.args : [term];
}

function parseGrouping(grammar: Grammar): Sets {
  const { cursor } = grammar;
  if (cursor.take("GROUPING SETS"))
    return cursor.parenthesized(() => cursor.list(() => parseGrouping(grammar))).flat();
  const kind = cursor.peek(1).key === "(" ? cursor.takeOne("ROLLUP", "CUBE") : undefined;
  if (!kind) return [parseKeys(grammar)];
  const keys = cursor.parenthesized(() => cursor.list(() => parseKeys(grammar)));
  const length = kind === "CUBE" ? 2 ** keys.length : keys.length + 1;
  checkSetCount(cursor, length);
  const isKept = (set: number, key: number): boolean =>
    kind === "CUBE" ? ((set >> key) & 1) === 0 : key < keys.length - set;
  return Array.from({ length }, (_, set) => keys.filter((_key, index) => isKept(set, index)).flat());
}

function parseGroupBy(grammar: Grammar): Sets {
  const { cursor } = grammar;
  if (cursor.sees("ALL")) cursor.unsupported("GROUP BY ALL", "List the keys.");
  return cursor
    .list(() => parseGrouping(grammar))
    .reduce(
      (sets, more) => {
        checkSetCount(cursor, sets.length * more.length);
        return sets.flatMap((set) => more.map((added) => [...set, ...added]));
      },
      [[]],
    );
}

function parseItem({ cursor, term: parse }: Grammar): SelectItem {
  const { at } = cursor.token;
  const term: Term = cursor.take("*") ? { kind: "star", qualifier: [], at } : parse();
  if (term.kind === "star")
    return cursor.sees("EXCEPT (") && cursor.peek(2).key !== "SELECT"
      ? cursor.unsupported("* EXCEPT", "List the columns.")
      : { term };
  return { term, alias: cursor.take("AS") || cursor.seesName ? cursor.name("an alias") : undefined };
}

function parseSelect(grammar: Grammar, at: SourceLocation): Select {
  const { cursor } = grammar;
  const clause = <T>(words: string, content: (grammar: Grammar) => T): T | undefined =>
    cursor.take(words) ? content(grammar) : undefined;
  const namedWindow = (): [string, OverClause] => {
    const name = cursor.name("a window's name").text;
    cursor.expect("AS");
    return [name, parseOverClause(grammar)];
  };
  const hints = parseHints(cursor);
  const isDistinct = cursor.takeOne("DISTINCT", "ALL") === "DISTINCT";
  if (cursor.sees("ON"))
    cursor.unsupported("PostgreSQL's DISTINCT ON", "Number the rows with ROW_NUMBER, and keep the first.");
  return {
    kind: "select",
    at,
    hints,
    isDistinct,
    items: cursor.list(() => parseItem(grammar)),
    from: clause("FROM", parseFrom),
    where: clause("WHERE", grammar.term),
    groupBy: clause("GROUP BY", parseGroupBy),
    having: clause("HAVING", grammar.term),
    windows: clause("WINDOW", () => new Map(cursor.list(namedWindow))),
    qualify: clause("QUALIFY", grammar.term),
  };
}

function parseSimpleQuery(grammar: Grammar): Query {
  const { cursor } = grammar;
  const { at } = cursor.token;
  if (cursor.sees("(")) return cursor.parenthesized(grammar.query);
  const word = cursor.expectOne("SELECT", "VALUES", "TABLE");
  if (word === "SELECT") return parseSelect(grammar, at);
  if (word === "TABLE") return selectAll(parseTable(grammar));
  return {
    kind: "values",
    rows: cursor.list(grammar.term).map((row) => (isCallOf(row, "ROW") ? row.args : [row])),
    at,
  };
}

function parseSetOperations(grammar: Grammar): Query {
  const { cursor } = grammar;
  let branches = 1;
  const chain = (words: readonly string[], part: () => Query): Query => {
    let left = part();
    for (
      let { at } = cursor.token, word = cursor.takeOne(...words);
      word;
      { at } = cursor.token, word = cursor.takeOne(...words)
    ) {
      if (++branches > MOST_BRANCHES)
        cursor.refuse("limit", `this combines more than ${MOST_BRANCHES} queries, which is the limit.`);
      const operation =
        `${word.toLowerCase()}${cursor.takeOne("ALL", "DISTINCT") === "ALL" ? "All" : ""}` as SetOperation;
      left = { kind: "set", operation, left, right: part(), at };
    }
    return left;
  };
  return chain(["UNION", "EXCEPT"], () => chain(["INTERSECT"], () => parseSimpleQuery(grammar)));
}

function parseOrdering(grammar: Grammar): Ordering {
  const { cursor } = grammar;
  const orderBy = cursor.take("ORDER BY") ? parseSortTerms(grammar) : undefined;
  let limit = cursor.take("LIMIT") && !cursor.take("ALL") ? cursor.count() : undefined;
  if (limit !== undefined && cursor.sees(","))
    cursor.unsupported("MySQL's LIMIT with two numbers", "Write LIMIT count OFFSET start.");
  const offset = cursor.take("OFFSET") ? cursor.count() : undefined;
  if (offset !== undefined) cursor.takeOne("ROWS", "ROW");
  if (limit === undefined && cursor.takeOne("FETCH FIRST", "FETCH NEXT")) {
    limit = cursor.token.kind === "number" ? cursor.count() : 1;
    cursor.expectOne("ROWS ONLY", "ROW ONLY");
  }
  return { orderBy, limit, offset };
}

function isOrdered({ orderBy, limit, offset }: Ordering): boolean {
  return (orderBy ?? limit ?? offset) !== undefined;
}

function parseQuery(grammar: Grammar): Query {
  const { cursor } = grammar;
  const { at } = cursor.token;
  if (cursor.take("WITH")) {
    if (cursor.sees("RECURSIVE")) cursor.unsupported("WITH RECURSIVE");
    const named = cursor.list((): NamedQuery => {
      const head = {
        name: cursor.name("a name for the query"),
        columnNames: cursor.sees("(") ? cursor.names() : undefined,
      };
      cursor.expect("AS");
      return { ...head, query: cursor.parenthesized(grammar.query) };
    });
    return { kind: "with", named, body: cursor.nested(grammar.query), at };
  }
  const [query, ordering] = [parseSetOperations(grammar), parseOrdering(grammar)];
  if (!isOrdered(ordering)) return query;
  // Only a SELECT has an order of its own, so any other query is put inside one.
  const isOpen = query.kind === "select" && !isOrdered(query);
  return { ...(isOpen ? query : selectAll({ kind: "derived", query, isLateral: false, at })), ...ordering };
}

export function grammarOf(
  tokens: readonly Token[],
  embedded: Grammar["embedded"] = () => ({ parts: [], at: tokens[0]!.at }),
): Grammar {
  const grammar: Grammar = {
    cursor: new Cursor(tokens),
    query: () => parseQuery(grammar),
    term: () => parseTerm(grammar),
    operand: () => parseOperand(grammar),
    embedded,
  };
  return grammar;
}

// Parses the calls of functions, some of which have keywords among their arguments.

import type { SourceLocation } from "../../../plan/diagnostics.js";
import { STRING } from "../../../plan/types.js";
import { symbol } from "../../expressions/calls.js";
import type { Cursor } from "./cursor.js";
import { parseDataType } from "./data-types.js";
import type { Grammar } from "./grammar.js";
import { parseTimeUnit, textLiteral } from "./literals.js";
import {
  type CallTerm,
  constantTerm,
  type FrameEdge,
  type OverClause,
  type Path,
  type SortTerm,
  type Term,
} from "./tree.js";

const EXTRACTED =
  "MILLENNIUM CENTURY DECADE YEAR ISOYEAR QUARTER MONTH WEEK DAY DOW ISODOW DOY HOUR MINUTE SECOND MILLISECOND MICROSECOND NANOSECOND EPOCH".split(
    " ",
  );

type Form = (grammar: Grammar, at: SourceLocation) => Partial<CallTerm>;

function keyword(family: string, value: string, at: SourceLocation): Term {
  return constantTerm(symbol(family, value), at);
}

/** The first argument, and then one after each of the words that are there. A comma may stand for a word. */
function separatedBy(...words: string[]): Form {
  return ({ cursor, operand }) => ({
    args: [operand(), ...words.flatMap((word) => (cursor.takeOne(word, ",") ? [operand()] : []))],
  });
}

const cast: Form = ({ cursor, term }) => {
  const value = term();
  cursor.expect("AS");
  return { args: [value], type: parseDataType(cursor) };
};

const rounding: Form = ({ cursor, term }, at) => ({
  args: [term(), ...(cursor.take("TO") ? [keyword("TIME_UNIT_RANGE", parseTimeUnit(cursor), at)] : [])],
});

const withUnit: Form = ({ cursor, term }, at) => {
  const unit = keyword("TIME_UNIT_RANGE", parseTimeUnit(cursor), at);
  cursor.expect(",");
  return { args: [unit, ...cursor.list(term)] };
};

const trim: Form = ({ cursor, term }, at) => {
  const side = cursor.takeOne("BOTH", "LEADING", "TRAILING");
  const first = cursor.sees("FROM") ? undefined : term();
  const blank = constantTerm(textLiteral(" "), at);
  const args = cursor.take("FROM") ? [first ?? blank, term()] : [blank, first!];
  return { args: [keyword("TRIM", side ?? "BOTH", at), ...args] };
};

function documentAndPath({ cursor, term }: Grammar): Term[] {
  const document = term();
  cursor.expect(",");
  return [document, term()];
}

const jsonValue: Form = (grammar, at) => {
  const { cursor } = grammar;
  const args = documentAndPath(grammar);
  const type = cursor.take("RETURNING") ? parseDataType(cursor) : STRING;
  for (
    let way = cursor.takeOne("NULL", "ERROR", "DEFAULT");
    way;
    way = cursor.takeOne("NULL", "ERROR", "DEFAULT")
  ) {
    args.push(
      keyword("JSON_VALUE_ON_EMPTY_OR_ERROR", way, at),
      ...(way === "DEFAULT" ? [grammar.term()] : []),
    );
    cursor.expect("ON");
    args.push(keyword("JSON_EMPTY_OR_ERROR", cursor.expectOne("EMPTY", "ERROR"), at));
  }
  return { args, type };
};

const jsonQuery: Form = (grammar, at) => {
  const { cursor } = grammar;
  const args = documentAndPath(grammar);
  const type = cursor.take("RETURNING") ? parseDataType(cursor) : STRING;
  const wraps = cursor.takeOne("WITHOUT", "WITH CONDITIONAL", "WITH UNCONDITIONAL", "WITH");
  if (wraps) cursor.expectOne("ARRAY WRAPPER", "WRAPPER");
  const wrapper =
    !wraps || wraps === "WITHOUT"
      ? "WITHOUT_ARRAY"
      : wraps === "WITH CONDITIONAL"
        ? "CONDITIONAL_ARRAY"
        : "WITH_UNCONDITIONAL_ARRAY";
  const ways = { EMPTY: "NULL", ERROR: "NULL" };
  const nextWay = (): string | undefined =>
    cursor.takeOne("NULL ON", "ERROR ON", "EMPTY ARRAY ON", "EMPTY OBJECT ON");
  for (let way = nextWay(); way; way = nextWay())
    ways[cursor.expectOne("EMPTY", "ERROR")] = way.slice(0, -3).replace(" ", "_");
  const fallbacks = Object.values(ways).map((way) => keyword("JSON_QUERY_ON_EMPTY_OR_ERROR", way, at));
  return { args: [...args, keyword("JSON_QUERY_WRAPPER", wrapper, at), ...fallbacks], type };
};

const jsonExists: Form = (grammar, at) => {
  const args = documentAndPath(grammar);
  const way = grammar.cursor.takeOne("TRUE", "FALSE", "UNKNOWN", "ERROR");
  if (way) grammar.cursor.expect("ON ERROR");
  return { args: [...args, ...(way ? [keyword("JSON_EXISTS_ON_ERROR", way, at)] : [])] };
};

function jsonMember({ cursor, term }: Grammar): Term[] {
  if (cursor.peek(1).key !== "VALUE") cursor.take("KEY");
  const key = term();
  cursor.expectOne("VALUE", ":");
  return [key, term()];
}

function jsonConstructor(isObject: boolean, aggregate?: string): Form {
  return (grammar, at) => {
    const { cursor } = grammar;
    const isEmpty = [")", "NULL ON", "ABSENT ON"].some((words) => cursor.sees(words));
    const args = isEmpty ? [] : cursor.list(() => (isObject ? jsonMember(grammar) : [grammar.term()])).flat();
    const onNull =
      cursor.takeOne("NULL ON NULL", "ABSENT ON NULL")?.split(" ")[0] ?? (isObject ? "NULL" : "ABSENT");
    return aggregate
      ? { name: `${aggregate}_${onNull}_ON_NULL`, args }
      : { args: [keyword("JSON_ON_NULL", onNull, at), ...args] };
  };
}

const FORMS: Readonly<Record<string, Form>> = {
  CAST: cast,
  TRY_CAST: cast,
  EXTRACT({ cursor, term }, at) {
    const field = cursor.takeOne(...EXTRACTED) ?? cursor.fail("a field of a time, such as YEAR");
    cursor.expect("FROM");
    return { args: [keyword("TIME_UNIT_RANGE", field, at), term()] };
  },
  FLOOR: rounding,
  CEIL: rounding,
  CEILING: rounding,
  TIMESTAMPADD: withUnit,
  TIMESTAMPDIFF: withUnit,
  SUBSTRING: separatedBy("FROM", "FOR"),
  POSITION: separatedBy("IN", "FROM"),
  OVERLAY: separatedBy("PLACING", "FROM", "FOR"),
  TRIM: trim,
  JSON_VALUE: jsonValue,
  JSON_QUERY: jsonQuery,
  JSON_EXISTS: jsonExists,
  JSON_OBJECT: jsonConstructor(true),
  JSON_ARRAY: jsonConstructor(false),
  JSON_OBJECTAGG: jsonConstructor(true, "JSON_OBJECTAGG"),
  JSON_ARRAYAGG: jsonConstructor(false, "JSON_ARRAYAGG"),
};

function nullTreatment(cursor: Cursor): Partial<CallTerm> {
  const words = cursor.takeOne("IGNORE NULLS", "RESPECT NULLS");
  return words ? { ignoresNulls: words === "IGNORE NULLS" } : {};
}

const plainArguments: Form = ({ cursor, term }) => {
  if (cursor.take("*") || cursor.sees(")")) return {};
  if (cursor.sees("SELECT")) cursor.fail("an expression", "A subquery needs parentheses of its own.");
  const isDistinct = cursor.takeOne("DISTINCT", "ALL") === "DISTINCT";
  const args = cursor.list(term);
  if (cursor.sees("=>"))
    cursor.unsupported("a named argument of this function", "Give the arguments in order.");
  if (cursor.sees("ORDER BY")) cursor.unsupported("ORDER BY in an aggregate function");
  return { args, isDistinct, ...nullTreatment(cursor) };
};

export function parseSortTerms({ cursor, term: parse }: Grammar): SortTerm[] {
  return cursor.list(() => {
    const term = parse();
    const isAscending = cursor.takeOne("ASC", "DESC") !== "DESC";
    const nulls = cursor.takeOne("NULLS FIRST", "NULLS LAST");
    return { term, isAscending, nullIsLast: nulls ? nulls === "NULLS LAST" : !isAscending };
  });
}

function parseEdge({ cursor, operand }: Grammar): FrameEdge {
  if (cursor.take("CURRENT ROW")) return { side: "CURRENT ROW" };
  const distance = cursor.take("UNBOUNDED") ? undefined : operand();
  return { side: cursor.expectOne("PRECEDING", "FOLLOWING"), distance };
}

export function parseOverClause(grammar: Grammar): OverClause {
  const { cursor } = grammar;
  if (!cursor.sees("(")) return { base: cursor.name("a window"), partitionBy: [], orderBy: [] };
  return cursor.parenthesized(() => {
    const base = cursor.seesName && !cursor.sees("ROWS") && !cursor.sees("RANGE") ? cursor.name() : undefined;
    const partitionBy = cursor.take("PARTITION BY") ? cursor.list(grammar.term) : [];
    const orderBy = cursor.take("ORDER BY") ? parseSortTerms(grammar) : [];
    const unit = cursor.takeOne("ROWS", "RANGE");
    if (cursor.sees("GROUPS")) cursor.unsupported("a frame of GROUPS");
    if (!unit) return { base, partitionBy, orderBy };
    const isBetween = cursor.take("BETWEEN");
    const start = parseEdge(grammar);
    if (isBetween) cursor.expect("AND");
    const end = isBetween ? parseEdge(grammar) : ({ side: "CURRENT ROW" } as const);
    if (cursor.sees("EXCLUDE")) cursor.unsupported("EXCLUDE in a frame");
    return { base, partitionBy, orderBy, frame: { isRows: unit === "ROWS", start, end } };
  });
}

/** The function's name has been read. */
export function parseCall(grammar: Grammar, { parts, at }: Path): CallTerm {
  const { cursor } = grammar;
  const name = parts.join(".").toUpperCase();
  const form = Object.hasOwn(FORMS, name) ? FORMS[name]! : plainArguments;
  const written = { ...cursor.parenthesized(() => form(grammar, at)), ...nullTreatment(cursor) };
  if (cursor.sees("WITHIN GROUP")) cursor.unsupported("WITHIN GROUP");
  const condition = (): Term => {
    cursor.expect("WHERE");
    return grammar.term();
  };
  const filter =
    cursor.peek(1).key === "(" && cursor.take("FILTER") ? cursor.parenthesized(condition) : undefined;
  const over = cursor.take("OVER") ? parseOverClause(grammar) : undefined;
  return { kind: "call", name, path: parts, args: [], at, ...written, filter, over };
}

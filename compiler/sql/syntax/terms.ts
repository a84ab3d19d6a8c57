// Parses expressions: operators, literals and names. calls.ts has the functions.

import { locatedAt, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../plan/expressions.js";
import { BOOLEAN } from "../../../plan/types.js";
import { FALSE, TRUE } from "../../expressions/conditions.js";
import { NULL } from "../../expressions/literals.js";
import { parseCall } from "./calls.js";
import { type Cursor, MAX_NESTING } from "./cursor.js";
import type { Grammar } from "./grammar.js";
import {
  bytesLiteral,
  intervalLiteral,
  numberLiteral,
  parseIntervalUnits,
  textLiteral,
  timeLiteral,
} from "./literals.js";
import { callTerm, constantTerm, partsOf, type Term } from "./tree.js";

const COMPARISONS = ["=", "<>", "!=", "<=", ">=", "<", ">"] as const;
const CLOCKS = /^(CURRENT_(DATE|TIME|TIMESTAMP)|LOCALTIME(STAMP)?)$/;
const MAX_HEIGHT = 150;

const MAX_SIZE = 200_000;

const extents = new WeakMap<Term, readonly [height: number, size: number]>();

/** A chain such as a + b + c is read in a loop, and yet is as deep as it is long. The subject of a CASE counts for each WHEN. */
function checkExtent(term: Term): readonly [height: number, size: number] {
  if (!extents.has(term)) {
    const [height, size] = partsOf(term)
      .map(checkExtent)
      .reduce(([most, total], [own, more]) => [Math.max(most, own + 1), total + more], [1, 1]);
    if (height > MAX_HEIGHT || size > MAX_SIZE)
      refuse(
        "limit",
        `this expression is more than ${MAX_HEIGHT} operators deep, or has more than ${MAX_SIZE} parts, which is the limit.`,
        { location: term.at },
      );
    extents.set(term, [height, size]);
  }
  return extents.get(term)!;
}

function operation(name: string, at: SourceLocation, args: readonly Term[]): Term {
  const term: Term = { kind: "call", name, args, at };
  checkExtent(term);
  return term;
}

/** Whether the parentheses here hold a query. */
export function seesQuery(cursor: Cursor): boolean {
  let opened = 0;
  while (cursor.peek(opened).key === "(" && opened <= MAX_NESTING) opened++;
  if (opened === 0 || !/^(SELECT|WITH|VALUES|TABLE)$/.test(cursor.peek(opened).key)) return false;
  // In ((SELECT …) + 1), the outer pair holds an expression.
  for (let [ahead, depth, inner] = [opened, opened, opened]; inner > 1; ahead++) {
    const { key, kind } = cursor.peek(ahead);
    if (kind === "end") break;
    depth += Number(key === "(") - Number(key === ")");
    if (
      depth === inner - 1 &&
      inner-- > 1 &&
      !/^(\)|UNION|EXCEPT|INTERSECT|ORDER|LIMIT|OFFSET|FETCH)$/.test(cursor.peek(ahead + 1).key)
    )
      return false;
  }
  return true;
}

export function parseTerm(grammar: Grammar): Term {
  const { cursor } = grammar;
  const connected = (name: string, part: () => Term): Term => {
    const parts = [part()];
    const { at } = cursor.token;
    while (cursor.take(name)) parts.push(part());
    return parts.length > 1 ? operation(name, at, parts) : parts[0]!;
  };
  const negation = (): Term => {
    const { at } = cursor.token;
    return cursor.take("NOT") ? operation("NOT", at, [cursor.nested(negation)]) : parsePredicate(grammar);
  };
  return connected("OR", () => connected("AND", negation));
}

function parsePredicate(grammar: Grammar): Term {
  let term = parseOperand(grammar);
  for (let tested = parseTest(grammar, term); tested; tested = parseTest(grammar, term)) {
    checkExtent(tested);
    term = tested;
  }
  return term;
}

function parseIs(grammar: Grammar, subject: Term, at: SourceLocation): Term {
  const { cursor } = grammar;
  const is = cursor.take("NOT") ? "IS NOT" : "IS";
  const what = cursor.expectOne("NULL", "TRUE", "FALSE", "UNKNOWN", "DISTINCT FROM", "JSON");
  if (what === "DISTINCT FROM") return callTerm(`${is} ${what}`, at, subject, parseOperand(grammar));
  if (what === "JSON")
    return callTerm(
      `${is} JSON ${cursor.takeOne("VALUE", "OBJECT", "ARRAY", "SCALAR") ?? "VALUE"}`,
      at,
      subject,
    );
  return callTerm(`${is} ${what === "UNKNOWN" ? "NULL" : what}`, at, subject);
}

function parseTest(grammar: Grammar, subject: Term): Term | undefined {
  const { cursor } = grammar;
  const { at } = cursor.token;
  const quantified = (operator: string, isAll: boolean): Term => ({
    kind: "subquery",
    query: cursor.parenthesized(grammar.query),
    test: { operator, isAll, subject },
    at,
  });
  const operator = cursor.takeOne(...COMPARISONS)?.replace("!=", "<>");
  if (operator) {
    const quantifier = cursor.peek(1).key === "(" ? cursor.takeOne("ANY", "SOME", "ALL") : undefined;
    return quantifier
      ? quantified(operator, quantifier === "ALL")
      : callTerm(operator, at, subject, parseOperand(grammar));
  }
  if (cursor.take("IS")) return parseIs(grammar, subject, at);
  const isNegated = cursor.take("NOT");
  const words = ["IN", "BETWEEN", "LIKE", "SIMILAR TO", "OVERLAPS"] as const;
  const name = isNegated ? cursor.expectOne(...words) : cursor.takeOne(...words);
  if (!name) return undefined;
  let test: Term;
  if (name === "IN") {
    test = seesQuery(cursor)
      ? quantified("=", false)
      : operation(name, at, [subject, ...cursor.parenthesized(() => cursor.list(grammar.term))]);
  } else if (name === "BETWEEN") {
    const isSymmetric = cursor.takeOne("SYMMETRIC", "ASYMMETRIC") === "SYMMETRIC";
    const low = parseOperand(grammar);
    cursor.expect("AND");
    test = callTerm(isSymmetric ? "BETWEEN SYMMETRIC" : name, at, subject, low, parseOperand(grammar));
  } else
    test = callTerm(
      name,
      at,
      subject,
      parseOperand(grammar),
      ...(cursor.take("ESCAPE") ? [parseOperand(grammar)] : []),
    );
  return isNegated ? callTerm("NOT", at, test) : test;
}

export function parseOperand(grammar: Grammar): Term {
  const { cursor } = grammar;
  const chain = (operators: readonly string[], part: () => Term): Term => {
    let term = part();
    while (operators.includes(cursor.token.key)) {
      const { key, at } = cursor.next();
      term = operation(key, at, [term, part()]);
    }
    return term;
  };
  const signed = (): Term => {
    const { at, key } = cursor.token;
    if (key !== "-" && key !== "+") return parseAccess(grammar);
    cursor.next();
    if (cursor.token.kind === "number")
      return constant(at, () => numberLiteral((key === "-" ? key : "") + cursor.next().text));
    return operation(key, at, [cursor.nested(signed)]);
  };
  // Flink's || binds as tightly as *.
  return chain(["+", "-"], () => chain(["*", "/", "%", "||"], signed));
}

function parseAccess(grammar: Grammar): Term {
  const { cursor } = grammar;
  let term = parsePrimary(grammar);
  while (cursor.sees("[") || cursor.sees(".")) {
    const { at, key } = cursor.next();
    if (key === ".") term = { kind: "field", row: term, name: cursor.anyName().text, at };
    else {
      term = callTerm("ITEM", at, term, cursor.nested(grammar.term));
      cursor.expect("]");
    }
    checkExtent(term);
  }
  return term;
}

function constant(at: SourceLocation, make: () => Expression): Term {
  return constantTerm(locatedAt(at, make), at);
}

function parseString(cursor: Cursor): string {
  let text = cursor.text();
  // The standard joins texts that have a line break between them.
  while (cursor.token.kind === "string" && cursor.token.at.line > cursor.peek(-1).at.line)
    text += cursor.text();
  return text;
}

function parseLiteral(cursor: Cursor): Expression | undefined {
  const { kind, key } = cursor.token;
  if (kind === "number") return numberLiteral(cursor.next().text);
  if (kind === "bytes") return bytesLiteral(cursor.next().text);
  if (kind === "string") return textLiteral(parseString(cursor));
  const word = cursor.takeOne("TRUE", "FALSE", "NULL", "UNKNOWN");
  if (word) return { TRUE, FALSE, NULL, UNKNOWN: literal(null, BOOLEAN) }[word];
  const following = cursor.peek(1);
  if ((key === "DATE" || key === "TIME" || key === "TIMESTAMP") && following.kind === "string") {
    cursor.next();
    return timeLiteral(key, cursor.text());
  }
  if (
    key !== "INTERVAL" ||
    !(following.kind === "string" || following.kind === "number" || /^[+-]$/.test(following.key))
  )
    return undefined;
  cursor.next();
  const isNegative = cursor.takeOne("-", "+") === "-";
  const text = cursor.token.kind === "number" ? cursor.next().text : cursor.text();
  const [, count, unit] = /^(\d+) *([a-z]+?)s?$/i.exec(text) ?? [];
  if (unit)
    refuse("unsupported", "PostgreSQL's spelling of an interval is not supported.", {
      hint: `Write INTERVAL '${count}' ${unit.toUpperCase()}.`,
    });
  const length = intervalLiteral(text, parseIntervalUnits(cursor));
  return isNegative ? { ...length, value: String(0 - Number(length.value)) } : length;
}

function parseCase(grammar: Grammar, at: SourceLocation): Term {
  const { cursor } = grammar;
  const subject = cursor.sees("WHEN") ? undefined : grammar.term();
  const args: Term[] = [];
  cursor.expect("WHEN");
  do {
    const { at: place } = cursor.token;
    const tests = subject
      ? cursor.list(grammar.term).map((value) => callTerm("=", place, subject, value))
      : [grammar.term()];
    cursor.expect("THEN");
    args.push(tests.length > 1 ? operation("OR", place, tests) : tests[0]!, grammar.term());
  } while (cursor.take("WHEN"));
  args.push(cursor.take("ELSE") ? grammar.term() : constantTerm(NULL, at));
  cursor.expect("END");
  return operation("CASE", at, args);
}

function parsePrimary(grammar: Grammar): Term {
  const { cursor } = grammar;
  const { at, key, kind } = cursor.token;
  if (kind === "embedded") {
    const value = grammar.embedded(cursor.next());
    return "kind" in value
      ? value
      : cursor.sees("(")
        ? parseCall(grammar, value)
        : parseName(grammar, value.parts, at);
  }
  const value = locatedAt(at, () => parseLiteral(cursor));
  if (value) return constantTerm(value, cursor.since(at));
  if (seesQuery(cursor)) return { kind: "subquery", query: cursor.parenthesized(grammar.query), at };
  if (key === "(") {
    const parts = cursor.parenthesized(() => cursor.list(grammar.term));
    return parts.length > 1 ? operation("ROW", at, parts) : parts[0]!;
  }
  if (cursor.take("CASE")) return cursor.nested(() => parseCase(grammar, at));
  if (cursor.take("EXISTS"))
    return { kind: "subquery", query: cursor.parenthesized(grammar.query), test: "EXISTS", at };
  if (cursor.takeOne("ARRAY [", "MAP [")) {
    const elements = cursor.nested(() => cursor.list(grammar.term));
    cursor.expect("]");
    return operation(key, at, elements);
  }
  if (cursor.peek(1).key === "(" && (key === "LEFT" || key === "RIGHT"))
    return parseCall(grammar, { parts: [cursor.next().text], at });
  if (CLOCKS.test(key) && cursor.peek(1).key !== "(") return callTerm(cursor.next().key, at);
  if (key === "[") cursor.unsupported("a name or a list in square brackets", "Write `name`, or ARRAY[…].");
  if (!cursor.seesName)
    cursor.fail("an expression", key === "FROM" ? "Is there a comma too many?" : undefined);
  return parseName(grammar, [cursor.anyName().text], at);
}

function parseName(grammar: Grammar, first: readonly string[], start: SourceLocation): Term {
  const { cursor } = grammar;
  const parts = [...first];
  while (cursor.take(".")) {
    if (cursor.take("*")) return { kind: "star", qualifier: parts, at: cursor.since(start) };
    if (parts.push(cursor.anyName().text) > MAX_NESTING)
      cursor.refuse("limit", `a name has more than ${MAX_NESTING} parts, which is the limit.`);
  }
  const at = cursor.since(start);
  return cursor.sees("(") ? parseCall(grammar, { parts, at }) : { kind: "column", parts, at };
}

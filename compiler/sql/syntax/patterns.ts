// Parses MATCH_RECOGNIZE.

import type { SourceLocation } from "../../../plan/diagnostics.js";
import type { PatternTerm, SkipStrategy } from "../../../plan/nodes/match-nodes.js";
import { parseSortTerms } from "./calls.js";
import type { Cursor } from "./cursor.js";
import type { Grammar } from "./grammar.js";
import type { MatchClause } from "./tree.js";

function parseQuantifier(cursor: Cursor): [least: number, most: number] | undefined {
  const mark = cursor.takeOne("*", "+", "?", "{");
  if (mark !== "{") return mark && [Number(mark === "+"), mark === "?" ? 1 : Number.POSITIVE_INFINITY];
  const least = cursor.sees(",") ? 0 : cursor.count();
  const most = !cursor.take(",") ? least : cursor.sees("}") ? Number.POSITIVE_INFINITY : cursor.count();
  if (most < Math.max(1, least)) cursor.refuse("bad-pattern", "this quantifier allows no rows.");
  cursor.expect("}");
  return [least, most];
}

function parsePattern(cursor: Cursor): PatternTerm[] {
  const terms: PatternTerm[] = [];
  do {
    if (["(", "|", "^", "$", "PERMUTE (", "{ -"].some((words) => cursor.sees(words)))
      cursor.unsupported(
        "a group, a choice or an anchor in a pattern",
        "A pattern is a row of variables, each with a quantifier or none.",
      );
    const name = cursor.name("a variable of the pattern").text;
    const range = parseQuantifier(cursor);
    const [least, most] = range ?? [1, 1];
    terms.push({ name, least, most, isReluctant: range !== undefined && cursor.take("?") });
  } while (!cursor.sees(")"));
  return terms;
}

function parseSkip(cursor: Cursor): SkipStrategy {
  // Flink's default, where the standard's is PAST LAST ROW.
  if (!cursor.take("AFTER MATCH SKIP") || cursor.take("TO NEXT ROW")) return { to: "NEXT_ROW" };
  if (cursor.take("PAST LAST ROW")) return { to: "PAST_LAST_ROW" };
  cursor.expect("TO");
  return {
    to: cursor.takeOne("FIRST", "LAST") ?? "LAST",
    variable: cursor.name("a variable of the pattern").text,
  };
}

export function parseMatchClause(grammar: Grammar, at: SourceLocation): MatchClause {
  const { cursor, term } = grammar;
  const afterAs = <T>(part: () => T): T => {
    cursor.expect("AS");
    return part();
  };
  const partitionBy = cursor.take("PARTITION BY") ? cursor.list(term) : [];
  cursor.expect("ORDER BY");
  const orderBy = parseSortTerms(grammar);
  const measure = (): MatchClause["measures"][number] => {
    if (cursor.peek(2).key === "(") cursor.takeOne("FINAL", "RUNNING");
    return { term: term(), alias: afterAs(() => cursor.name()) };
  };
  const measures = cursor.take("MEASURES") ? cursor.list(measure) : [];
  if (cursor.sees("ALL ROWS")) cursor.unsupported("ALL ROWS PER MATCH");
  cursor.take("ONE ROW PER MATCH");
  const skip = parseSkip(cursor);
  cursor.expect("PATTERN");
  const terms = cursor.parenthesized(() => parsePattern(cursor));
  const within = cursor.take("WITHIN") ? grammar.operand() : undefined;
  if (cursor.sees("SUBSET")) cursor.unsupported("SUBSET");
  cursor.expect("DEFINE");
  const definitions = cursor.list(() => [cursor.name("a variable of the pattern"), afterAs(term)] as const);
  return { partitionBy, orderBy, measures, skip, terms, within, definitions, at };
}

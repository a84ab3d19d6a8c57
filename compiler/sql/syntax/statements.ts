// Parses a script. After a mistake it goes on at the next statement, so that one build reports several.

import { type Diagnostic, Refusal, type SourceLocation } from "../../../plan/diagnostics.js";
import type { Cursor } from "./cursor.js";
import { parseAlter, parseCreate, parseDrop, type ScriptGrammar } from "./definitions.js";
import type { Grammar } from "./grammar.js";
import { grammarOf } from "./queries.js";
import { parseTable } from "./references.js";
import type { InsertStatement, Statement, Work } from "./statement-tree.js";
import { seesQuery } from "./terms.js";
import { type Token, tokenize } from "./tokens.js";
import type { Name, Term } from "./tree.js";

const UNSUPPORTED =
  /^(UPDATE|DELETE|MERGE|UPSERT|TRUNCATE|ANALYZE|CALL|LOAD|UNLOAD|ADD|REMOVE|STOP|GRANT|COMMIT|ROLLBACK|COPY)$/;
const LISTS = ["CATALOGS", "DATABASES", "TABLES", "VIEWS", "USER FUNCTIONS", "FUNCTIONS", "COLUMNS"] as const;

function parseInsert(grammar: Grammar): InsertStatement {
  const { cursor } = grammar;
  const { at } = cursor.token;
  cursor.expect("INSERT");
  const overwrites = cursor.expectOne("INTO", "OVERWRITE") === "OVERWRITE";
  cursor.take("TABLE");
  const target = parseTable(grammar);
  const fixed = (): (readonly [Name, Term])[] => {
    const name = cursor.name("a partition column");
    return cursor.take("=") ? [[name, grammar.operand()]] : [];
  };
  const partition = cursor.take("PARTITION") ? cursor.parenthesized(() => cursor.list(fixed)).flat() : [];
  const columnNames = cursor.sees("(") && !seesQuery(cursor) ? cursor.names() : undefined;
  const query = grammar.query();
  if (!cursor.take("ON CONFLICT")) return { at, target, overwrites, partition, columnNames, query };
  if (cursor.sees("("))
    cursor.unsupported(
      "PostgreSQL's ON CONFLICT",
      "Write ON CONFLICT DO DEDUPLICATE, DO NOTHING or DO ERROR.",
    );
  cursor.expect("DO");
  return {
    at,
    target,
    overwrites,
    partition,
    columnNames,
    query,
    onConflict: cursor.expectOne("ERROR", "NOTHING", "DEDUPLICATE"),
  };
}

/** The inserts of a statement set, and its END. */
function parseSet(grammar: Grammar): Work {
  const { cursor } = grammar;
  const inserts: InsertStatement[] = [];
  do {
    inserts.push(parseInsert(grammar));
    cursor.expect(";");
  } while (!cursor.take("END"));
  return { kind: "insert", inserts };
}

function parseWork(grammar: Grammar): Work {
  const { cursor } = grammar;
  cursor.take("EXECUTE");
  if (cursor.takeOne("STATEMENT SET BEGIN", "BEGIN STATEMENT SET ;")) return parseSet(grammar);
  if (cursor.sees("INSERT")) return { kind: "insert", inserts: [parseInsert(grammar)] };
  if (!["SELECT", "WITH", "VALUES", "TABLE", "("].some((word) => cursor.sees(word))) {
    cursor.takeOne("SELECT", "INSERT");
    cursor.fail("a statement");
  }
  return { kind: "query", query: grammar.query() };
}

function parseShow(cursor: Cursor, at: SourceLocation): Statement {
  const other = ["JOBS", "JARS", "MODULES", "FULL", "PARTITIONS", "PROCEDURES", "MODELS"].find((word) =>
    cursor.sees(word),
  );
  if (other) cursor.unsupported(`SHOW ${other}`);
  const what = cursor.expectOne(
    ...LISTS,
    "CURRENT CATALOG",
    "CURRENT DATABASE",
    "CREATE TABLE",
    "CREATE VIEW",
  );
  if (what === "COLUMNS") cursor.expectOne("FROM", "IN");
  const path =
    /^(CREATE|COLUMNS)/.test(what) || cursor.takeOne("FROM", "IN") ? cursor.path("a name") : undefined;
  const test = cursor.takeOne("LIKE", "ILIKE", "NOT LIKE", "NOT ILIKE");
  const like = test && {
    pattern: cursor.text(),
    isNegated: test.startsWith("NOT"),
    ignoresCase: test.endsWith("ILIKE"),
  };
  return { kind: "show", what, path, like, at };
}

/** Flink's client also takes a key and a value with no quotes. */
function parseSetting(grammar: ScriptGrammar): string {
  const { cursor } = grammar;
  if (cursor.token.kind === "string") return cursor.text();
  const isPart = (): boolean =>
    /^(word|number|symbol)$/.test(cursor.token.kind) && !cursor.sees(";") && !cursor.sees("=");
  if (!isPart()) cursor.fail("text in single quotes");
  return grammar.written(() => {
    while (isPart()) cursor.next();
  })[1];
}

function parseCompile(grammar: Grammar, at: SourceLocation, executes: boolean): Statement {
  const { cursor } = grammar;
  const [file, ifNotExists] = [cursor.text("the plan's file in single quotes"), cursor.take("IF NOT EXISTS")];
  cursor.expect("FOR");
  return { kind: "compile plan", file, ifNotExists, executes, work: parseWork(grammar), at };
}

function parseStatement(grammar: ScriptGrammar): Statement {
  const { cursor } = grammar;
  const { at, key } = cursor.token;
  const isOver = (): boolean => cursor.sees(";") || cursor.token.kind === "end";
  if (UNSUPPORTED.test(key)) cursor.unsupported(`the statement ${key}`);
  const word = cursor.takeOne(
    "CREATE OR REPLACE",
    "CREATE",
    "REPLACE",
    "ALTER",
    "DROP",
    "USE",
    "SET",
    "RESET",
    "SHOW",
    "DESCRIBE",
    "DESC",
    "EXPLAIN",
    "COMPILE PLAN",
    "COMPILE AND EXECUTE PLAN",
    "EXECUTE PLAN",
  );
  switch (word) {
    case "CREATE":
    case "CREATE OR REPLACE":
    case "REPLACE":
      return parseCreate(grammar, at, word !== "CREATE");
    case "ALTER":
      return parseAlter(grammar, at);
    case "DROP":
      return parseDrop(grammar, at);
    case "USE":
      if (cursor.sees("MODULES")) cursor.unsupported("USE MODULES");
      return { kind: "use", isCatalog: cursor.take("CATALOG"), path: cursor.path("a name"), at };
    case "SET": {
      if (isOver()) return { kind: "set", at };
      const name = parseSetting(grammar);
      cursor.expect("=");
      return { kind: "set", option: [name, parseSetting(grammar)], at: cursor.since(at) };
    }
    case "RESET":
      return { kind: "reset", key: isOver() ? undefined : parseSetting(grammar), at };
    case "SHOW":
      return parseShow(cursor, at);
    case "DESCRIBE":
    case "DESC":
      cursor.take("EXTENDED");
      return { kind: "show", what: "COLUMNS", path: cursor.path("a table"), at };
    case "EXPLAIN":
      while (
        cursor.takeOne(
          "PLAN FOR",
          "ESTIMATED_COST",
          "CHANGELOG_MODE",
          "PLAN_ADVICE",
          "JSON_EXECUTION_PLAN",
          ",",
        )
      );
      return { kind: "explain", work: parseWork(grammar), at };
    case "EXECUTE PLAN":
      return { kind: "execute plan", file: cursor.text("the plan's file in single quotes"), at };
    case "COMPILE PLAN":
    case "COMPILE AND EXECUTE PLAN":
      return parseCompile(grammar, at, word !== "COMPILE PLAN");
    default:
      return { ...parseWork(grammar), at };
  }
}

/** The position after the statement that starts at `start`, or undefined if it has no end. A statement set goes to its END. */
export function endOfStatement(tokenAt: (position: number) => Token, start: number): number | undefined {
  let isInSet = false;
  for (let at = start; tokenAt(at).kind !== "end"; at++) {
    const { key } = tokenAt(at);
    if (key === "STATEMENT" && tokenAt(at + 1).key === "SET") isInSet = true;
    if (key === "END" && at > start && tokenAt(at - 1).key === ";") isInSet = false;
    if (key === ";" && !isInSet) return at + 1;
  }
  return undefined;
}

const MOST_MISTAKES = 50;

/** Refuses the whole script if any statement cannot be read. */
export function parseScript(text: string, file: string, line = 1): Statement[] {
  const base = grammarOf(tokenize(text, { file, line, column: 1 }));
  const { cursor } = base;
  const grammar: ScriptGrammar = {
    ...base,
    written(part) {
      const { start } = cursor.token;
      return [part(), text.slice(start, cursor.peek(-1).end)];
    },
  };
  const [statements, mistakes]: [Statement[], Diagnostic[]] = [[], []];
  while (cursor.token.kind !== "end" && mistakes.length < MOST_MISTAKES) {
    const start = cursor.position;
    if (cursor.take(";")) continue;
    try {
      statements.push(parseStatement(grammar));
      if (cursor.peek(0).kind !== "end" && !cursor.take(";")) cursor.fail('";"');
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      mistakes.push(...error.diagnostics);
      cursor.position = 0;
      cursor.position = endOfStatement((position) => cursor.peek(position), start) ?? Number.MAX_SAFE_INTEGER;
    }
  }
  if (mistakes.length > 0) throw new Refusal(mistakes);
  return statements;
}

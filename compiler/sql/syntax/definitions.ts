// Parses CREATE, ALTER and DROP.

import { refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import type { Cursor } from "./cursor.js";
import { parseDataType } from "./data-types.js";
import type { Grammar } from "./grammar.js";
import type {
  Alteration,
  ColumnDefinition,
  CreateTable,
  ObjectKind,
  Options,
  Schema,
  Statement,
  WatermarkDefinition,
} from "./statement-tree.js";
import type { Name } from "./tree.js";

const OBJECTS = ["TABLE", "VIEW", "DATABASE", "FUNCTION", "CATALOG"] as const;

/** A script's grammar, which can also give back a part of its text. */
export interface ScriptGrammar extends Grammar {
  written<T>(part: () => T): [T, string];
}

function parseOptions(cursor: Cursor): Options {
  const entry = (): [string, string] => {
    const key = cursor.text("an option's name in single quotes");
    cursor.expect("=");
    return [key, cursor.text("the option's value in single quotes")];
  };
  return new Map(cursor.parenthesized(() => (cursor.sees(")") ? [] : cursor.list(entry))));
}

const optionsAfter = (cursor: Cursor): Options => (cursor.take("WITH") ? parseOptions(cursor) : new Map());
const commentAt = (cursor: Cursor): string | undefined =>
  cursor.take("COMMENT") ? cursor.text() : undefined;

function parseColumn(grammar: ScriptGrammar, name: Name): ColumnDefinition {
  const { cursor } = grammar;
  if (cursor.take("AS")) {
    const [term, written] = grammar.written(grammar.term);
    return { kind: "computed", name, term, written };
  }
  const type = parseDataType(cursor);
  if (!cursor.take("METADATA")) return { kind: "physical", name, type };
  return {
    kind: "metadata",
    name,
    type,
    key: cursor.take("FROM") ? cursor.text() : name.text,
    isVirtual: cursor.take("VIRTUAL"),
  };
}

function parseSchema(grammar: ScriptGrammar, isList: boolean): Schema {
  const { cursor } = grammar;
  const schema: {
    columns: Schema["columns"][number][];
    watermark?: WatermarkDefinition;
    primaryKey?: Name[];
  } = { columns: [] };
  const constraint = (columns: () => Name[]): boolean => {
    if (cursor.take("CONSTRAINT")) cursor.name();
    const other = ["UNIQUE (", "UNIQUE ,", "FOREIGN KEY", "CHECK (", "REFERENCES"].find((words) =>
      cursor.sees(words),
    );
    if (other) cursor.unsupported(`a ${other.replace(/ \W/, "")} constraint`);
    if (cursor.sees("PRIMARY KEY") && schema.primaryKey)
      cursor.refuse("bad-table", "a table has one primary key at most.");
    if (!cursor.take("PRIMARY KEY")) return false;
    schema.primaryKey = columns();
    if (!cursor.take("NOT ENFORCED"))
      cursor.fail("NOT ENFORCED", "Flink SQL trusts a primary key, and does not check it.");
    return true;
  };
  const element = (): void => {
    if (cursor.sees("WATERMARK FOR") && schema.watermark)
      cursor.refuse("bad-table", "a table has one watermark at most.");
    if (cursor.take("WATERMARK FOR")) {
      const column = cursor.name("the time column");
      cursor.expect("AS");
      const [term, written] = grammar.written(grammar.term);
      schema.watermark = { column, term, written };
    } else if (!constraint(() => cursor.names())) {
      const column = parseColumn(grammar, cursor.name("a column's name"));
      if (cursor.sees("DEFAULT")) cursor.unsupported("a column's DEFAULT");
      constraint(() => [column.name]);
      const comment = commentAt(cursor);
      schema.columns.push({
        ...column,
        comment,
        position: cursor.take("AFTER") ? cursor.name() : cursor.takeOne("FIRST"),
      });
    }
  };
  if (isList) cursor.parenthesized(() => cursor.list(element));
  else element();
  return schema;
}

function parseLike(cursor: Cursor): CreateTable["like"] {
  const path = cursor.path("a table");
  const rules: [string, string][] = [];
  if (!cursor.take("(")) return { path, rules };
  while (!cursor.take(")")) {
    rules.push([
      cursor.expectOne("INCLUDING", "EXCLUDING", "OVERWRITING"),
      cursor.expectOne(
        "ALL",
        "CONSTRAINTS",
        "DISTRIBUTION",
        "GENERATED",
        "METADATA",
        "OPTIONS",
        "PARTITIONS",
        "WATERMARKS",
      ),
    ]);
    cursor.take(",");
  }
  return { path, rules };
}

function parseObjectKind(cursor: Cursor): ObjectKind {
  const other = [
    "MATERIALIZED TABLE",
    "MATERIALIZED VIEW",
    "MODEL",
    "INDEX",
    "CONNECTION",
    "SCHEMA",
    "EXTERNAL TABLE",
  ].find((words) => cursor.sees(words));
  if (other) cursor.unsupported(other, other === "SCHEMA" ? "In Flink SQL it is a DATABASE." : undefined);
  cursor.take("SYSTEM");
  return cursor.expectOne(...OBJECTS);
}

function parseFunctionSource(cursor: Cursor): string {
  cursor.expect("AS");
  const { at } = cursor.token;
  const source = cursor.text();
  const language = cursor.take("LANGUAGE") ? cursor.anyName().text.toUpperCase() : "JAVA";
  if (language === "JAVASCRIPT") return source;
  return refuse("unsupported", `a function in ${language} is not supported.`, {
    location: at,
    hint: "Write it with udf, and name it as './functions.ts#name' LANGUAGE JAVASCRIPT.",
  });
}

/** CREATE, REPLACE or both have been read. */
export function parseCreate(grammar: ScriptGrammar, at: SourceLocation, replaces: boolean): Statement {
  const { cursor } = grammar;
  const isTemporary = cursor.take("TEMPORARY");
  if (replaces && !cursor.sees("TABLE"))
    cursor.unsupported("OR REPLACE of anything but a table", "Drop it first, with IF EXISTS.");
  const object = parseObjectKind(cursor);
  const head = {
    at,
    isTemporary,
    ifNotExists: cursor.take("IF NOT EXISTS"),
    path: cursor.path(`a name for the ${object.toLowerCase()}`),
  };
  if (object === "FUNCTION") return { kind: "create function", ...head, source: parseFunctionSource(cursor) };
  if (object === "DATABASE" || object === "CATALOG")
    return {
      kind: object === "DATABASE" ? "create database" : "create catalog",
      ...head,
      comment: commentAt(cursor),
      options: optionsAfter(cursor),
    };
  if (object === "VIEW") {
    const view = { columnNames: cursor.sees("(") ? cursor.names() : undefined, comment: commentAt(cursor) };
    cursor.expect("AS");
    const [query, written] = grammar.written(grammar.query);
    return { kind: "create view", ...head, ...view, query, written };
  }
  const schema = cursor.sees("(") ? parseSchema(grammar, true) : { columns: [] };
  const comment = commentAt(cursor);
  if (cursor.sees("DISTRIBUTED")) cursor.unsupported("DISTRIBUTED");
  if (cursor.sees("STORED") || cursor.sees("ROW FORMAT") || cursor.sees("USING") || cursor.sees("ENGINE"))
    cursor.unsupported(
      `another dialect's ${cursor.token.key}`,
      "Say where the table is with WITH ('connector' = …).",
    );
  return {
    kind: "create table",
    ...head,
    ...schema,
    replaces,
    comment,
    partitionBy: cursor.take("PARTITIONED BY") ? cursor.names() : [],
    options: optionsAfter(cursor),
    like: cursor.take("LIKE") ? parseLike(cursor) : undefined,
    query: cursor.take("AS") ? grammar.query() : undefined,
  };
}

function parseAlteration(grammar: ScriptGrammar, object: ObjectKind): Alteration {
  const { cursor } = grammar;
  const allowed =
    object === "TABLE"
      ? ["RENAME TO", "RENAME", "SET", "RESET", "ADD", "MODIFY", "DROP"]
      : object === "VIEW"
        ? ["RENAME TO", "AS"]
        : ["SET", "RESET"];
  const word = cursor.expectOne(...allowed);
  if (cursor.sees("PARTITION") || cursor.sees("DISTRIBUTION"))
    cursor.unsupported(`${word} ${cursor.token.key}`);
  switch (word) {
    case "RENAME TO":
      return { action: "rename", to: cursor.path("the new name") };
    case "RENAME": {
      const from = cursor.name("a column's name");
      cursor.expect("TO");
      return { action: "rename column", from, to: cursor.name("the new name") };
    }
    case "SET":
      return { action: "set", options: parseOptions(cursor) };
    case "RESET":
      return { action: "reset", keys: cursor.parenthesized(() => cursor.list(() => cursor.text())) };
    case "AS": {
      const [query, written] = grammar.written(grammar.query);
      return { action: "as", query, written };
    }
    case "DROP":
      if (cursor.take("CONSTRAINT") && cursor.name()) return { action: "drop", what: "PRIMARY KEY" };
      return {
        action: "drop",
        what:
          cursor.takeOne("WATERMARK", "PRIMARY KEY") ??
          (cursor.sees("(") ? cursor.names() : [cursor.name("a column's name")]),
      };
    default:
      return { action: word === "ADD" ? "add" : "modify", schema: parseSchema(grammar, cursor.sees("(")) };
  }
}

export function parseAlter(grammar: ScriptGrammar, at: SourceLocation): Statement {
  const { cursor } = grammar;
  if (cursor.sees("FUNCTION") || cursor.sees("TEMPORARY"))
    cursor.unsupported("ALTER FUNCTION", "Drop it, and create it again.");
  const object = parseObjectKind(cursor);
  return {
    kind: "alter",
    at,
    object,
    ifExists: cursor.take("IF EXISTS"),
    path: cursor.path("a name"),
    change: parseAlteration(grammar, object),
  };
}

export function parseDrop({ cursor }: Grammar, at: SourceLocation): Statement {
  return {
    kind: "drop",
    at,
    isTemporary: cursor.take("TEMPORARY"),
    object: parseObjectKind(cursor),
    ifExists: cursor.take("IF EXISTS"),
    path: cursor.path("a name"),
    cascades: cursor.takeOne("CASCADE", "RESTRICT") === "CASCADE",
  };
}

// Plans a step that is written in SQL.

import { isDate } from "node:util/types";
import { locatedAt, quote, refuse, type SourceLocation, suggest } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import { inOrder } from "../../../plan/graph.js";
import { printDuration } from "../../../plan/options/units.js";
import { isWidening } from "../../../plan/type-rules.js";
import { typeName } from "../../../plan/type-text.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import { isFile, readTextFile } from "../../../runtime/storage/text-files.js";
import { dataIn, type SqlStep, type Step } from "../../../sdk/steps.js";
import { type Pins, pinnedName } from "../../relations/context.js";
import { allColumns, type Column, project, type Relation } from "../../relations/relation.js";
import { checkNames } from "../../relations/stored-columns.js";
import { timeAttribute as timeAttributeAt } from "../../relations/time.js";
import { Builder } from "../../sql/bind/builder.js";
import { converted } from "../../sql/bind/coercion.js";
import type { BoundQuery, NamedTable, Names } from "../../sql/bind/environment.js";
import { bindQuery, environmentOf } from "../../sql/bind/queries.js";
import { fieldsOfRows } from "../../sql/bind/rows.js";
import { eachOf } from "../../sql/bind/terms.js";
import { boundRows } from "../../sql/statements/names.js";
import type { Reading } from "../../sql/statements/scans.js";
import { numberLiteral, textLiteral } from "../../sql/syntax/literals.js";
import { grammarOf } from "../../sql/syntax/queries.js";
import { type Token, tokenize } from "../../sql/syntax/tokens.js";
import { constantTerm } from "../../sql/syntax/tree.js";
import { constantOf } from "../lowering/constants.js";
import type { StepContext } from "./context.js";

/** Where each part of the template starts. Without its file, all is placed at the call. */
function placesOf({ parts, at }: SqlStep): SourceLocation[] {
  const fallback = at ?? { file: "sql", line: 1, column: 1 };
  const text = at && isFile(at.file) ? readTextFile(at.file).replaceAll("\r\n", "\n") : "";
  let from = text.split("\n", fallback.line - 1).join("\n").length;
  return parts.map((part, index) => {
    const start =
      text.indexOf(`${index === 0 ? "`" : "}"}${part}${index === parts.length - 1 ? "`" : "${"}`, from) + 1;
    if (start === 0) return fallback;
    from = start + part.length;
    const lines = text.slice(0, start).split("\n");
    return { file: fallback.file, line: lines.length, column: lines.at(-1)!.length + 1 };
  });
}

/** Each value is one token, so none can be taken for SQL. */
function tokensOf(step: SqlStep): Token[] {
  const places = placesOf(step);
  return step.parts.flatMap((part, index) => {
    const tokens = tokenize(part.replace(/\\(`|\$\{)/g, "$1"), places[index]!);
    if (index === step.values.length) return tokens;
    const end = tokens.pop()!;
    if (tokens.at(-1)?.kind === "invalid" && tokens.at(-1)!.end === end.start)
      refuse("bad-argument", "a value is inside quotes here.", {
        location: tokens.at(-1)!.at,
        hint: "Leave the quotes out. A value is a literal already.",
      });
    return [
      ...tokens,
      { ...end, kind: "embedded", text: String(index), at: { ...end.at, column: end.at.column + 1 } },
    ];
  });
}

function literalOf(value: unknown): Expression {
  if (typeof value === "string") return textLiteral(value);
  if (typeof value === "bigint" || (typeof value === "number" && Number.isFinite(value)))
    return numberLiteral(String(value));
  const constant =
    value === undefined || (typeof value === "object" && value !== null && !isDate(value))
      ? undefined
      : constantOf(value);
  return (
    constant ??
    refuse("bad-argument", `sql cannot take ${value === undefined ? "undefined" : `this ${typeof value}`}.`, {
      hint: "A value is a table, a user function, a string, a number, a boolean, a Date or null.",
    })
  );
}

function fittedColumns(
  bound: BoundQuery,
  { columns, timeAttribute }: SqlStep,
  builder: Builder,
  at: SourceLocation | undefined,
): Relation {
  checkNames(bound.names);
  const extra = bound.names.find((name) => !columns.some((column) => column.name === name));
  if (extra !== undefined)
    refuse("columns-differ", `the query gives the column ${quote(extra)}, which is not declared.`, {
      hint: extra.startsWith("EXPR$")
        ? "Name it with AS."
        : suggest(
            extra,
            columns.map(({ name }) => name),
          ),
    });
  const fitted = eachOf(columns, ({ name, type }): Column => {
    const { expression, isPresent } =
      allColumns(bound.rows.relation)[bound.names.indexOf(name)] ??
      refuse("columns-differ", `the query gives no column ${quote(name)}.`);
    if (!isWidening(expression.type, type))
      refuse(
        "columns-differ",
        `${quote(name)} is declared as ${typeName(type)}, and the query gives ${typeName(expression.type)}.`,
        { hint: "Declare that type, or CAST it in the query." },
      );
    if (!isPresent && !type.nullable)
      refuse("columns-differ", `the query may give null for ${quote(name)}.`, {
        hint: "Declare it .nullable(), or give it a fallback with COALESCE.",
      });
    if (name === timeAttribute)
      timeAttributeAt(bound.rows.relation, bound.names.indexOf(name), "timeAttribute");
    return {
      name,
      expression: builder.finished(converted(expression, type), fieldsOfRows(bound.rows)),
      isPresent: !type.nullable,
    };
  });
  return project(bound.rows.relation, fitted, at);
}

/** `planned` gives a table of the template: as it is, for a lookup, or as versions. */
export function planSql(
  step: SqlStep,
  planned: (input: Step, reading: Reading) => Relation,
  { id, retention }: Pins,
  context: StepContext,
): Relation {
  const options =
    retention === undefined
      ? context.options
      : context.options.with([["table.exec.state.ttl", printDuration(retention)]]);
  const builder = new Builder({ ...context, options, narrowsNulls: true });
  const [tables, functions] = [new Map<string, NamedTable>(), new Map<string, UserFunction>()];
  const grammar = grammarOf(tokensOf(step), ({ text, at }) => {
    const value = step.values[Number(text)];
    const [table, callee] = [dataIn(value, "table"), dataIn(value, "user function")];
    if (!table && !callee)
      return constantTerm(
        locatedAt(at, () => literalOf(value)),
        at,
      );
    // No name that is written in SQL can be this one.
    const name = ` ${step.values.indexOf(value)}`;
    if (callee) functions.set(name, callee);
    const read = (reading: Reading): BoundQuery =>
      boundRows(builder.rows(planned(table!, reading), { kind: "given" }));
    if (table)
      tables.set(name, {
        path: [table.kind === "table" ? table.name : name],
        bind: () => read("rows"),
        asVersions: (isLookup) => read(isLookup ? "lookup" : "versions"),
      });
    return { parts: [name], at };
  });
  const query = grammar.query();
  grammar.cursor.take(";");
  if (grammar.cursor.token.kind !== "end") grammar.cursor.fail("the end of the query");
  const names: Names = {
    database: options.get("table.builtin-database-name"),
    table({ parts, hints }) {
      if (hints.length > 0)
        refuse("unsupported", "in TypeScript, a table takes no hint.", { hint: "Use its withOptions." });
      return (
        tables.get(parts.join(".")) ??
        refuse("unknown-table", `there is no table ${quote(parts.join("."))}.`, {
          hint: `Put it in the template, as \${${parts.at(-1)}}.`,
        })
      );
    },
    function: (path) => functions.get(path.join(".")),
    functionNames: () => [],
  };
  const before = new Set(inOrder(step.inputs.map((input) => planned(input, "rows").node)));
  const relation = fittedColumns(
    bindQuery(query, environmentOf(names, builder), { keepsOrder: true }),
    step,
    builder,
    step.at,
  );
  if (id === undefined) return relation;
  const holder = inOrder([relation.node]).findLast(
    (node) =>
      !before.has(node) &&
      !/-(calc|union|expand|correlate|values|lookup-join|window-table-function|drop-update-before)_/.test(
        node.type,
      ),
  );
  if (!holder) refuse("misplaced-id", ".id() has no state to act on in this query.");
  // The node is this step's own, and nothing else has seen it yet.
  Object.assign(holder, { configuration: new Map([...holder.configuration, ...pinnedName({ id })]) });
  return relation;
}

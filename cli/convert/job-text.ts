// The whole of a converted job's file.

import { dirname, relative } from "node:path";
import { optimizerContext } from "../../compiler/optimizer/context.js";
import { writtenColumns } from "../../compiler/relations/sink.js";
import { type BoundInsert, planWork } from "../../compiler/sql/statements/inserts.js";
import { jobOfScript } from "../../compiler/sql/statements/script.js";
import type { Session } from "../../compiler/sql/statements/session.js";
import { parseScript } from "../../compiler/sql/syntax/statements.js";
import { jobNameOf, SqlProject } from "../../compiler/sql-job.js";
import { locatedAt, quote, refuse } from "../../plan/diagnostics.js";
import { durationKind } from "../../plan/options/kinds.js";
import { isJobOption, type JobOptions, jobOptions } from "../../plan/options/registry.js";
import { printDuration } from "../../plan/options/units.js";
import { isWidening } from "../../plan/type-rules.js";
import { callName } from "../../plan/user-functions.js";
import { readTextFile } from "../../runtime/storage/text-files.js";
import * as sdk from "../../sdk/index.js";
import { key } from "../source-text.js";
import { arrow, bracketed, memberOf, namesText, needsSql, refusingSql } from "./code.js";
import { everyOf, projected } from "./flow.js";
import { Steps } from "./steps.js";
import { tableUses } from "./table-uses.js";
import { Tables } from "./tables.js";
import { typeCode } from "./terms.js";
import { textOf, Writer } from "./writer.js";

export interface Script {
  readonly name: string;
  readonly session: Session;
  readonly inserts: readonly BoundInsert[];
}

/** Refuses a script that does not compile. */
export async function readScript(file: string): Promise<Script> {
  const { session } = await SqlProject.open({});
  const job = await jobOfScript(parseScript(readTextFile(file), file), session, file);
  const context = optimizerContext(
    session.options,
    () => undefined,
    () => undefined,
  );
  const inserts = job.bind(context);
  planWork(inserts, context);
  return { name: jobNameOf(file), session, inserts };
}

function configValue(key: string, text: string, options: JobOptions): string {
  const value: unknown = isJobOption(key)
    ? options.get(key)
    : /^(true|false)$/.test(text)
      ? text === "true"
      : /^-?\d+(\.\d+)?$/.test(text)
        ? Number(text)
        : text;
  const isSpan =
    typeof value === "number" &&
    isJobOption(key) &&
    jobOptions[key].kind.expects.startsWith(durationKind.expects);
  if (isSpan) return JSON.stringify(printDuration(value));
  return JSON.stringify(
    typeof value === "object" || (typeof value === "number" && !/^-?[\d.]+$/.test(text)) ? text : value,
  );
}

function configText({ config, options }: Session): string {
  const members = [...config].map(
    ([key, text]) => `${JSON.stringify(key)}: ${configValue(key, text, options)}`,
  );
  const semantics =
    '// Without this, a number that overflows fails the job, where in SQL it wraps or becomes null.\n"millrace.semantics": "sql"';
  return bracketed("{", [...members, !config.has("millrace.semantics") && semantics]);
}

function insertText(
  { rows, insert, definition, hinted }: BoundInsert,
  writer: Writer,
  steps: Steps,
  tables: Tables,
  options: JobOptions,
): string {
  const { table, mode, id, onConflict } = insert;
  if (onConflict && onConflict !== "DEDUPLICATE") needsSql(`ON CONFLICT DO ${onConflict}`);
  if (writtenColumns(table).length > table.columns.length) needsSql("writing metadata");
  const flow = steps.flow(rows, everyOf(table.columns));
  let chain = projected(
    writer,
    flow,
    table.columns.map(({ name }, index) => ({ name, expression: flow.values[index]! })),
  );
  if (!definition) return `${writer.declare("result", chain).start}.sink("result", { connector: print() })`;

  // A sink takes text of its own length only, and no null where it has none.
  const misfits = table.columns.filter(({ type }, index) => !isWidening(chain.columns[index]!.type, type));
  if (misfits.length > 0) {
    const casts = misfits.map(
      ({ name, type }) => `${key(name)}: cast(${memberOf("r", name)}, ${typeCode(type)})`,
    );
    chain = writer.chained(chain, `.extend(${arrow(["r"], bracketed("{", casts))})`);
  }
  const nulls = table.columns
    .filter(({ type }, index) => !type.nullable && chain.columns[index]!.type.nullable)
    .map(({ name }) => name);
  if (nulls.length > 0 && options.get("table.exec.sink.not-null-enforcer") !== "DROP")
    refuse(
      "unsupported",
      `the column ${quote(nulls[0]!)} is NOT NULL, and TypeScript cannot see that the query gives it no null.`,
      {
        hint: "Add WHERE … IS NOT NULL or COALESCE, or let the column have nulls.",
      },
    );
  if (nulls.length > 0) chain = writer.chained(chain, `.whereNotNull(${namesText(nulls)})`);
  const target = textOf(tables.use(definition, hinted!));
  const source = writer.declare(`${definition.path.at(-1)} rows`, chain).start;
  return `${source}.insertInto(${target}${mode ? `, { mode: "${mode}" }` : ""})${id === undefined ? "" : `.id("${id}")`}`;
}

export interface JobText {
  /** With a mark before each step. */
  readonly marked: string;
  readonly steps: readonly string[];
}

/** `out` is where the file goes. The steps in `inSql` are not tried in TypeScript. */
export function jobText(
  { name, session, inserts }: Script,
  out: string,
  inSql: ReadonlySet<string> = new Set(),
): JobText {
  const imports: string[] = [];
  const writer = new Writer(inSql, (called, variable) => {
    const entry = session.catalog
      .below([])
      .find((own) => own.kind === "FUNCTION" && callName(own.callee) === called);
    if (entry?.kind !== "FUNCTION") return needsSql("a function that is dropped");
    const path = relative(dirname(out), entry.module)
      .replaceAll("\\", "/")
      .replace(/\.([cm]?)ts$/, ".$1js");
    imports.push(
      `import { ${entry.exported === variable ? "" : `${entry.exported} as `}${variable} } from ${JSON.stringify(path.startsWith("../") ? path : `./${path}`)};`,
    );
    return entry.callee;
  });
  const tables = new Tables(writer, session, tableUses(inserts));
  const steps = new Steps(
    inserts.map(({ rows }) => rows),
    writer,
    tables,
  );
  const sinks = inserts.map((insert) =>
    locatedAt(insert.insert.at, () =>
      refusingSql(() => insertText(insert, writer, steps, tables, session.options)),
    ),
  );
  const job = `export default pipeline(${JSON.stringify(name)}, ${bracketed("{", [`sinks: ${bracketed("[", sinks)}`, `config: ${configText(session)}`])});`;
  const body = [...writer.tables, ...writer.declarations, job].join("\n\n");
  const used = Object.keys(sdk).filter((own) =>
    new RegExp(`(?<![\\w$]|[^.]\\.)${own}${own === "t" ? "\\." : "\\("}`).test(body),
  );
  return {
    marked: `${[`import ${bracketed("{", used.sort())} from "millrace";`, ...imports].join("\n")}\n\n${body}\n`,
    steps: writer.steps,
  };
}

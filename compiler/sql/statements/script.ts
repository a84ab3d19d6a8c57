// A script as the source of one job.

import { isFollowed } from "../../../plan/connectors/index.js";
import { type Diagnostic, Refusal, refusalOr, refuse } from "../../../plan/diagnostics.js";
import { inOrder, tablesOf } from "../../../plan/graph.js";
import { tableName } from "../../../plan/tables.js";
import type { SqlContext } from "../bind/builder.js";
import { eachOf } from "../bind/terms.js";
import type { CreateTable, Statement, Work } from "../syntax/statement-tree.js";
import type { SqlCatalog } from "./catalog.js";
import { type BoundInsert, bindWork } from "./inserts.js";
import type { Session } from "./session.js";

export interface ScriptJob {
  /** Binds the job's queries against the tables as they were at each. */
  bind(context: SqlContext): BoundInsert[];
  readonly config: ReadonlyMap<string, string>;
  readonly warnings: readonly Diagnostic[];
}

const ONE_BY_ONE = "To run statements one after another, use pipeline sql -f.";

/** Reports the mistakes of all the statements, but for those that only follow from an earlier one. */
export async function jobOfScript(
  statements: readonly Statement[],
  session: Session,
  file: string,
): Promise<ScriptJob> {
  const [errors, warnings]: [Diagnostic[], Diagnostic[]] = [[], []];
  const works: (readonly [Work, SqlCatalog])[] = [];
  const undefinedNames: string[] = [];
  const report = (diagnostics: readonly Diagnostic[]): void => {
    const follows = ({ code, message }: Diagnostic): boolean =>
      /^unknown-(table|function)$/.test(code) &&
      undefinedNames.some((name) => message.toLowerCase().includes(name.toLowerCase()));
    errors.push(...diagnostics.filter((diagnostic) => !follows(diagnostic)));
  };
  for (const statement of statements) {
    const { kind, at: location } = statement;
    const result = await refusalOr(async () => {
      if (kind === "compile plan" || kind === "execute plan")
        refuse("unsupported", `${kind.toUpperCase()} is no part of a job's source.`, {
          location,
          hint: ONE_BY_ONE,
        });
      if (kind === "show" || kind === "explain")
        warnings.push({
          severity: "warning",
          code: "idle-statement",
          message: "this statement does nothing in a job's source.",
          location,
          hint: ONE_BY_ONE,
        });
      if (works.length > 0 && (kind === "set" || kind === "reset"))
        refuse("bad-option", "a job has one set of options, so this must come before its first query.", {
          location,
          hint: ONE_BY_ONE,
        });
      const work = await session.define(statement);
      const printed = works.find(([earlier]) => earlier.kind === "query")?.[0] as
        | (Work & { kind: "query" })
        | undefined;
      if (work && printed)
        refuse("bad-argument", "only the last query of a job can print, and another follows this one.", {
          location: printed.query.at,
          hint: ONE_BY_ONE,
        });
      if (work) works.push([work, session.catalog.snapshot()]);
    });
    if (!(result instanceof Refusal)) continue;
    report(result.diagnostics);
    if (kind.startsWith("create")) undefinedNames.push((statement as CreateTable).path.parts.at(-1)!);
  }
  if (works.length + errors.length === 0)
    refuse("no-pipeline", "the script has no INSERT, and does not end in a query.", {
      location: { file, line: 1, column: 1 },
    });
  const bind = (context: SqlContext): BoundInsert[] => {
    let inserts: BoundInsert[][] = [];
    try {
      inserts = eachOf(works, ([work, catalog]) => bindWork(work, catalog, context));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      report(error.diagnostics);
    }
    const distinct = [...new Map(errors.map((error) => [JSON.stringify(error), error])).values()];
    if (distinct.length > 0)
      throw new Refusal(distinct.sort((a, b) => (a.location?.line ?? 0) - (b.location?.line ?? 0)));
    checkIndependent(inserts);
    return inserts.flat();
  };
  return { bind, config: session.config, warnings };
}

/** The statements of a job run at once, so a later one would not find the rows that an earlier one writes. */
function checkIndependent(statements: readonly (readonly BoundInsert[])[]): void {
  const written = new Set<string>();
  for (const inserts of statements) {
    for (const { rows, insert } of inserts) {
      const read = tablesOf({ flinkVersion: "", nodes: inOrder([rows.relation.node]) }).find(
        (table) => written.has(tableName(table)) && !isFollowed(table),
      );
      if (read)
        refuse(
          "bad-argument",
          `this reads ${tableName(read)}, which an earlier statement writes, but the statements of a job run at once.`,
          { location: insert.at, hint: ONE_BY_ONE },
        );
    }
    for (const { insert } of inserts) written.add(tableName(insert.table));
  }
}

// Carries out statements one after another. Each query or INSERT is a job of its own.

import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { typeCheck } from "../../compiler/compile.js";
import type { Compiled } from "../../compiler/draft.js";
import type { SqlContext } from "../../compiler/sql/bind/builder.js";
import { bindWork } from "../../compiler/sql/statements/inserts.js";
import type { Listing } from "../../compiler/sql/statements/show.js";
import { show } from "../../compiler/sql/statements/show.js";
import type { Statement, Work } from "../../compiler/sql/syntax/statement-tree.js";
import { SqlProject } from "../../compiler/sql-job.js";
import type { BuiltJob } from "../../plan/built-job.js";
import type { SourceLocation } from "../../plan/diagnostics.js";
import { isSink } from "../../plan/graph.js";
import { effectiveOptions, type OuterOptions, outerOptions } from "../../plan/options/outer-options.js";
import { STRING } from "../../plan/types.js";
import type { LaunchedJob } from "../../runtime/engine/launch.js";
import type { Host } from "../../runtime/operators/context.js";
import { INSERT } from "../../runtime/values/value.js";
import type { Arguments } from "../arguments.js";
import { graphOf } from "../page/graph.js";
import { asText } from "../page/plain.js";
import { type DisplayFormat, formatIn } from "../run/choices.js";
import { displayOf, printedSinks } from "../run/display.js";
import { runJob } from "../run/run-job.js";
import { Screen } from "../run/screen.js";
import { SUCCESS, sayDiagnostics } from "../terminal.js";
import { loadPlan, planPathOf, savePlan } from "./plan-files.js";

const CHECKPOINTS = "execution.checkpointing.dir";
const RESUMING = [CHECKPOINTS, "execution.state-recovery.path"];

function withoutResuming(options: ReadonlyMap<string, string> = new Map()): Map<string, string> {
  return new Map([...options].filter(([key]) => !RESUMING.includes(key)));
}

/** The same however the statement is laid out, so that running it again finds its checkpoints. */
function digestOf(subject: Work | string): string {
  const text = JSON.stringify(subject, (key, value) =>
    key === "at"
      ? undefined
      : typeof value === "bigint"
        ? String(value)
        : value instanceof Map
          ? [...value]
          : value,
  );
  return createHash("sha256").update(text).digest("hex").slice(0, 8);
}

export class Executor {
  /** How often each job has run to its end, since a second run of it must not resume the first. */
  private readonly finished = new Map<string, number>();
  private wasInterrupted = false;

  private constructor(
    readonly project: SqlProject,
    private readonly outer: OuterOptions,
    private readonly format: DisplayFormat,
    private readonly args: Arguments,
    private readonly host: Host,
  ) {}

  static async open(args: Arguments, host: Host): Promise<Executor> {
    const format = formatIn(args, host.terminalOf?.("stdout") ? "table" : "print");
    const outer = outerOptions(await args.layers(host));
    await typeCheck(args.values("catalog"));
    const settings = { ...outer, catalog: args.value("catalog"), parameters: args.pairs("param") };
    return new Executor(await SqlProject.open(settings), outer, format, args, host);
  }

  /** Ends at the first that fails or is interrupted, and gives the exit status. */
  async runAll(statements: readonly Statement[]): Promise<number> {
    this.wasInterrupted = false;
    for (const statement of statements) {
      const status = await this.execute(statement);
      if (status !== SUCCESS || this.wasInterrupted) return status;
    }
    return SUCCESS;
  }

  private async execute(statement: Statement): Promise<number> {
    const { session } = this.project;
    const { at, kind } = statement;
    await session.outside.fetchFor(statement);
    if (kind === "show" || (kind === "set" && !statement.option)) await this.list(show(statement, session));
    else if (kind === "explain") {
      const { job } = await this.compile(statement.work, at);
      this.host.print(asText(graphOf(job, job.name, undefined)), "stdout");
    } else if (kind === "compile plan") {
      const path = await savePlan(statement, session, () => this.compile(statement.work, at));
      if (statement.executes) return this.runPlan(path, at);
    } else if (kind === "execute plan") return this.runPlan(planPathOf(statement.file, at), at);
    else return this.define(statement);
    return SUCCESS;
  }

  private async define(statement: Statement): Promise<number> {
    const { session } = this.project;
    const before = statement.kind === "create table" ? session.catalog.snapshot() : undefined;
    const work = await session.define(statement);
    if (!work) return SUCCESS;
    try {
      const { job } = await this.compile(work, statement.at);
      return await (work.kind === "query" ? this.query(job) : this.write(job, digestOf(work)));
    } catch (error) {
      // A CREATE TABLE AS that fails can then be typed again.
      if (before) session.catalog.restore(before);
      throw error;
    }
  }

  private async compile(work: Work, at: SourceLocation): Promise<Compiled> {
    const { catalog, config } = this.project.session;
    const job = { bind: (context: SqlContext) => bindWork(work, catalog, context), config, warnings: [] };
    const compiled = await this.project.compile(job, "query", resolve("query.sql"), at);
    sayDiagnostics(this.host, compiled.warnings);
    return compiled;
  }

  private async runPlan(path: string, at: SourceLocation): Promise<number> {
    const job = await loadPlan(path, at, this.project.session, this.outer);
    return this.write(job, digestOf(path));
  }

  /** A query shows all its rows each time, so it never resumes. */
  private query(job: BuiltJob): Promise<number> {
    const { defaults, overrides } = this.outer;
    const outer = { defaults: withoutResuming(defaults), overrides: withoutResuming(overrides) };
    return this.run({ ...job, config: withoutResuming(job.config) }, outer, true);
  }

  /** Each job has its own folder of checkpoints, named after its table and its statement. */
  private async write(job: BuiltJob, digest: string): Promise<number> {
    const table = job.plan.nodes.findLast(isSink)!.dynamicTableSink.table.path.at(-1)!;
    const runs = this.finished.get(digest) ?? 0;
    const name = [table.replace(/\W/g, "_").slice(0, 60), digest, ...(runs > 0 ? [runs + 1] : [])].join("-");
    const options = effectiveOptions(job.config, this.outer);
    const overrides = new Map(this.outer.overrides);
    const [folder, givenName] = [options.get(CHECKPOINTS), options.get("pipeline.name")];
    if (folder !== undefined) overrides.set(CHECKPOINTS, join(folder, name));
    if (givenName !== undefined) overrides.set("pipeline.name", `${givenName}-${name}`);
    const status = await this.run({ ...job, name }, { ...this.outer, overrides }, false);
    if (!this.wasInterrupted) this.finished.set(digest, runs + 1);
    return status;
  }

  private async run(job: BuiltJob, outer: OuterOptions, isQuery: boolean): Promise<number> {
    const screen = new Screen(this.host);
    const printed = printedSinks(job.plan);
    if (printed > 0 && this.format !== "print")
      screen.host.display = await displayOf(this.format, printed, this.args, screen);
    let launched: LaunchedJob | undefined;
    const onStart = (own: LaunchedJob): void => {
      launched = own;
    };
    const status = await runJob(job, outer, this.args, screen, { onStart, isQuery });
    this.wasInterrupted = /^(stopped|cancelled)$/.test((await launched!.done).status);
    return status;
  }

  private async list({ columns, rows }: Listing): Promise<void> {
    if (columns.length === 0) return this.host.print(`${rows.join("\n")}\n`, "stdout");
    const screen = new Screen(this.host);
    const display = await displayOf(this.format === "print" ? "table" : this.format, 1, this.args, screen);
    const shown = display!({
      name: "result",
      columns: columns.map((name) => ({ name, type: STRING })),
      updates: false,
    });
    shown.open?.();
    for (const row of rows) shown.write(INSERT, [...row]);
    shown.flush?.();
    screen.onEnd?.();
  }
}

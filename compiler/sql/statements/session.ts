// Carries out the statements that define things, and keeps what they have defined.

import { dirname, resolve } from "node:path";
import { checkSameSchema } from "../../../plan/catalog-objects.js";
import { traitsOf } from "../../../plan/connectors/index.js";
import {
  locatedAt,
  quote,
  Refusal,
  refusalOr,
  refuse,
  type SourceLocation,
} from "../../../plan/diagnostics.js";
import { checkNoSecrets } from "../../../plan/options/credentials.js";
import { checkMaySet, effectiveOptions, type OuterOptions } from "../../../plan/options/outer-options.js";
import { hasPlaceholder } from "../../../plan/options/placeholders.js";
import { currentKey, type JobOptions, readJobOptions } from "../../../plan/options/registry.js";
import { type CatalogTable, tableName } from "../../../plan/tables.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import type { PlanningContext } from "../../relations/context.js";
import { Builder } from "../bind/builder.js";
import type { Environment } from "../bind/environment.js";
import { bindQuery, namedQuery } from "../bind/queries.js";
import type {
  ColumnDefinition,
  CreateTable,
  ObjectKind,
  Statement,
  TableDefinition,
  Work,
} from "../syntax/statement-tree.js";
import type { Name, Path } from "../syntax/tree.js";
import {
  type CatalogEntry,
  type Listed,
  type ProjectTable,
  SqlCatalog,
  type ViewDefinition,
} from "./catalog.js";
import { columnsForRows } from "./inserts.js";
import { JobNames } from "./names.js";
import { type OutsideCatalog, OutsideTables } from "./outside.js";
import { bindColumns, bindWatermark, checkTableOptions, planned } from "./scans.js";
import {
  alteredDefinition,
  changedOptions,
  checkedDefinition,
  definitionOf,
  likeDefinition,
} from "./table-changes.js";

export interface SessionSettings extends OuterOptions {
  readonly tables: readonly ProjectTable[];
  /** Gives what a module of the project exports. */
  loadFunction(module: string, exported: string): Promise<UserFunction>;
  /** Takes the options of a CREATE CATALOG, and the file that it is in. */
  openHive?(options: ReadonlyMap<string, string>, file: string): Promise<OutsideCatalog>;
}

/** The mistakes that a view has wherever it is used. Any other may go away in batch mode, or under a limit. */
const IN_ANY_USE =
  /^(unknown-(column|table|function|window)|ambiguous-column|type-mismatch|outside-aggregate|misplaced-aggregate|columns-differ|bad-table|limit)$/;

export class Session {
  readonly catalog: SqlCatalog;
  readonly outside: OutsideTables;
  /** What SET has set. */
  readonly config = new Map<string, string>();

  constructor(private readonly settings: SessionSettings) {
    const { options } = this;
    this.catalog = new SqlCatalog([
      options.get("table.builtin-catalog-name"),
      options.get("table.builtin-database-name"),
    ]);
    this.outside = new OutsideTables(this.catalog);
    for (const project of settings.tables) {
      const [catalog, database] = project.path;
      if (!this.catalog.find("CATALOG", [catalog!])) this.catalog.addCatalog(catalog!, database!, new Map());
      this.catalog.put({
        kind: "DATABASE",
        path: [catalog!, database!],
        isTemporary: false,
        options: new Map(),
      });
      this.catalog.put({ kind: "TABLE", path: project.path, isTemporary: false, project });
    }
  }

  get options(): JobOptions {
    return effectiveOptions(this.config, this.settings);
  }

  /** For binding a query only to learn its columns or its mistakes. */
  environment(
    home = this.catalog.home,
    isBatch = this.options.get("execution.runtime-mode") === "BATCH",
  ): Environment {
    return new JobNames(
      this.catalog,
      new Builder({ options: this.options, isBatch, warnings: [] }),
    ).environmentAt(home);
  }

  /** As a plan would hold them, but for those that no plan could. */
  tables(): CatalogTable[] {
    const { context } = this.environment().builder;
    return this.catalog.below([]).flatMap((entry) => {
      if (entry.kind !== "TABLE") return [];
      try {
        return entry.table
          ? planned(entry.table, new Map(), false)[0]
          : entry.project.described(context, false);
      } catch (error) {
        if (error instanceof Refusal) return [];
        throw error;
      }
    });
  }

  /** Gives the job that it calls for, if any. */
  async define(statement: Statement): Promise<Work | undefined> {
    await this.outside.fetchFor(statement);
    if (statement.kind === "create catalog" && statement.options.get("type") === "hive") {
      const { options, path, at } = statement;
      const outside = await refusalOr(() => this.settings.openHive!(options, at.file));
      return locatedAt(at, () => {
        if (outside instanceof Refusal) throw outside;
        if (!this.create(statement, "CATALOG", () => ({ kind: "CATALOG", options }))) return undefined;
        this.catalog.addCatalog(path.parts[0]!, options.get("default-database") ?? "default", options);
        return void this.outside.add(outside, path.parts[0]!);
      });
    }
    if (statement.kind !== "create function") return locatedAt(statement.at, () => this.apply(statement));
    const { source, path, at } = statement;
    const [, file = source, exported = path.parts.at(-1)!] = /^(.+)#([\w$]+)$/.exec(source) ?? [];
    const module = resolve(dirname(at.file), file);
    const callee = await refusalOr(() => this.settings.loadFunction(module, exported));
    locatedAt(path.at, () => {
      if (callee instanceof Refusal) throw callee;
      this.create(statement, "FUNCTION", () => ({ kind: "FUNCTION", callee, module, exported }));
    });
    return undefined;
  }

  private apply(statement: Statement): Work | undefined {
    const { catalog } = this;
    switch (statement.kind) {
      case "create table":
        return this.createTable(statement);
      case "create view":
        this.create(statement, "VIEW", () => ({
          kind: "VIEW",
          view: this.checkedView({ ...statement, home: catalog.home }),
        }));
        break;
      case "create database":
        this.create(statement, "DATABASE", () => ({ kind: "DATABASE", options: statement.options }));
        break;
      case "create catalog": {
        const { options, path } = statement;
        if (options.get("type") !== "generic_in_memory")
          refuse("unsupported", `a catalog of type ${options.get("type") ?? "none"} is not supported.`, {
            hint: "The types are generic_in_memory and hive. Declare its tables with CREATE TABLE, or give --catalog.",
          });
        if (this.create(statement, "CATALOG", () => ({ kind: "CATALOG", options })))
          catalog.addCatalog(path.parts[0]!, options.get("default-database") ?? "default", options);
        break;
      }
      case "alter":
        this.alter(statement);
        break;
      case "drop":
        this.drop(statement);
        break;
      case "use": {
        const entry = catalog.get(statement.isCatalog ? "CATALOG" : "DATABASE", statement.path);
        catalog.home =
          entry.kind === "CATALOG" ? [entry.path[0]!, entry.options.get("default-database")!] : entry.path;
        break;
      }
      case "set":
        if (statement.option) this.set(...statement.option);
        break;
      case "reset":
        if (statement.key === undefined) this.config.clear();
        else this.config.delete(currentKey(statement.key));
        break;
      case "query":
      case "insert":
        return statement;
    }
    return undefined;
  }

  private set(key: string, text: string): void {
    // These set up Flink's own client.
    if (key.startsWith("sql-client.")) return;
    if (key === "table.sql-dialect" && text.toLowerCase() !== "default")
      refuse("unsupported", `the ${text} dialect is not supported.`);
    if (hasPlaceholder(text))
      refuse("bad-option", `env and secret fill only a connector's options, not ${key}.`, {
        hint: "Set it where the job runs, with -D, --config or FLINK_PROPERTIES.",
      });
    const { given } = readJobOptions(this.config).with([[key, text]]);
    checkNoSecrets(given, "Set it where the job runs, with --config or FLINK_PROPERTIES.");
    checkMaySet(given, this.settings);
    for (const [own, value] of given) this.config.set(own, value);
  }

  /** False if it is there already, and IF NOT EXISTS lets that be. */
  private create(
    { path: name, isTemporary, ifNotExists }: { path: Path; isTemporary: boolean; ifNotExists: boolean },
    kind: ObjectKind,
    make: (path: string[]) => CatalogEntry,
    replaces = false,
  ): boolean {
    const { catalog } = this;
    const path = catalog.pathOf(kind, name);
    if (path.length > 1)
      catalog.get(path.length === 2 ? "CATALOG" : "DATABASE", { parts: path.slice(0, -1), at: name.at });
    const known = catalog.find(kind, path, isTemporary);
    if (known && ifNotExists) return false;
    this.checkMayChange({ path, isTemporary });
    if (known && !replaces)
      refuse(
        "duplicate-table",
        `there is a ${known.kind.toLowerCase()} ${quote(name.parts.join("."))} already.`,
        { location: name.at, hint: "Drop it first, or add IF NOT EXISTS." },
      );
    catalog.put({ ...make(path), path, isTemporary });
    return true;
  }

  /** The change would be lost with the session. */
  private checkMayChange<Entry extends Pick<Listed, "path" | "isTemporary">>(entry: Entry): Entry {
    const owner = this.catalog.find("CATALOG", entry.path.slice(0, 1));
    if (
      entry.path.length > 1 &&
      !entry.isTemporary &&
      owner?.kind === "CATALOG" &&
      owner.options.get("type") === "hive"
    )
      refuse("unsupported", "changing a Hive catalog is not supported.", {
        hint: "Make the change in Hive, or write TEMPORARY.",
      });
    return entry;
  }

  private checkedView(view: ViewDefinition): ViewDefinition {
    try {
      namedQuery([], view, this.environment(view.home)).bind({});
    } catch (error) {
      if (!(error instanceof Refusal) || error.diagnostics.some(({ code }) => IN_ANY_USE.test(code)))
        throw error;
    }
    return view;
  }

  /** Its connector is checked where it is used, since ALTER or a hint may complete that. */
  private checkedTable(given: TableDefinition): TableDefinition {
    const table = checkedDefinition(given);
    checkTableOptions(table.options);
    const environment = this.environment(table.path.slice(0, 2));
    const stored = table.columns.flatMap((column) =>
      column.kind === "computed" ? [] : { name: column.name.text, type: column.type },
    );
    const fields = bindColumns(table, stored, environment).map(({ name, expression }) => ({
      name,
      type: expression.type,
    }));
    if (table.watermark) bindWatermark(table.watermark, fields, environment);
    return table;
  }

  private definition(name: Path): TableDefinition {
    const entry = this.catalog.get("TABLE", name);
    return (
      (entry.kind === "TABLE" && entry.table) ||
      refuse("bad-table", `${tableName(entry)} is not from a CREATE TABLE.`, { location: name.at })
    );
  }

  private createTable(statement: CreateTable & { at: SourceLocation }): Work | undefined {
    const { like, query, replaces, path: name, at } = statement;
    const listed = this.settings.tables.find(
      ({ path }) => String(path) === String(this.catalog.pathOf("TABLE", name)),
    );
    let columnNames: Name[] | undefined;
    const make = (path: string[]): CatalogEntry => {
      let table = definitionOf(statement, path);
      if (like) table = likeDefinition(table, this.definition(like.path), like.rules);
      if (query) {
        const results = columnsForRows(bindQuery(query, this.environment(), {})).map(
          ({ name: text, type }): ColumnDefinition =>
            table.columns.find((own) => own.name.text === text) ?? {
              kind: "physical",
              name: { text, at },
              type,
            },
        );
        columnNames = results.map((column) => column.name);
        table = { ...table, columns: [...table.columns.filter((own) => !results.includes(own)), ...results] };
      }
      table = this.checkedTable(table);
      return {
        kind: "TABLE",
        table: listed ? withListedConnector(table, listed, this.environment().builder.context) : table,
      };
    };
    const isListedOnly = listed !== undefined && "project" in (this.catalog.find("TABLE", listed.path) ?? {});
    if (!this.create(statement, "TABLE", make, replaces || isListedOnly) || !query) return undefined;
    const overwrites = replaces && traitsOf(this.definition(name)).isFiles === true;
    return {
      kind: "insert",
      inserts: [
        { at, target: { kind: "table", ...name, hints: [] }, overwrites, partition: [], columnNames, query },
      ],
    };
  }

  private existing(
    { object, path, ifExists }: { object: ObjectKind; path: Path; ifExists: boolean },
    isTemporary?: boolean,
  ): Listed | undefined {
    const { catalog } = this;
    const entry = catalog.find(object, catalog.pathOf(object, path), isTemporary);
    if (!entry && ifExists) return undefined;
    const { kind, isTemporary: isTemporaryOne } = entry ?? catalog.get(object, path);
    if (entry && kind === object) return this.checkMayChange(entry);
    return refuse(
      "bad-table",
      `${quote(path.parts.join("."))} is a ${isTemporaryOne ? "TEMPORARY " : ""}${kind}.`,
      { location: path.at, hint: "Name it as that." },
    );
  }

  private alter(statement: Statement & { kind: "alter" }): void {
    const { change } = statement;
    const entry = this.existing(statement);
    if (!entry) return;
    if (change.action === "rename") {
      this.create(
        { path: change.to, isTemporary: entry.isTemporary, ifNotExists: false },
        entry.kind,
        (path) =>
          entry.kind === "TABLE"
            ? { kind: "TABLE", table: { ...this.definition(statement.path), path } }
            : entry,
      );
      this.catalog.remove(entry);
    } else if (entry.kind === "VIEW" && change.action === "as")
      this.catalog.put({
        ...entry,
        view: this.checkedView({ ...change, columnNames: undefined, home: this.catalog.home }),
      });
    else if ("options" in entry)
      this.catalog.put({ ...entry, options: changedOptions(entry.options, change) });
    else
      this.catalog.put({
        ...entry,
        kind: "TABLE",
        table: this.checkedTable(alteredDefinition(this.definition(statement.path), change)),
      });
  }

  private drop(statement: Statement & { kind: "drop" }): void {
    const { catalog } = this;
    const entry = this.existing(statement, statement.isTemporary);
    if (!entry) return;
    if (entry.path.every((part, index) => part === catalog.home[index]))
      refuse("bad-argument", `the current ${entry.kind.toLowerCase()} cannot be dropped.`, {
        hint: "USE another first.",
      });
    const contents = catalog.below(entry.path);
    if (entry.kind === "DATABASE" && contents.length > 0 && !statement.cascades)
      refuse("bad-argument", "the database is not empty.", { hint: "Add CASCADE." });
    for (const own of [entry, ...contents]) catalog.remove(own);
  }
}

/** As in a job from the SDK, the connector in `--catalog` takes the place of the job's own. */
function withListedConnector(
  table: TableDefinition,
  listed: ProjectTable,
  context: PlanningContext,
): TableDefinition {
  const theirs = listed.described(context, false);
  const own = { ...table, options: theirs.options };
  checkSameSchema(planned(own, new Map(), false)[0], theirs);
  return own;
}

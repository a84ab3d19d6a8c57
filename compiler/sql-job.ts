// Compiles a job that is written in SQL. Only a function or a catalog in TypeScript loads that front end.

import { basename } from "node:path";
import { connectorName } from "../plan/connectors/index.js";
import { quote, refuse, type SourceLocation, suggest } from "../plan/diagnostics.js";
import { effectiveOptions } from "../plan/options/outer-options.js";
import type { CatalogTable } from "../plan/tables.js";
import type { UserFunction } from "../plan/user-functions.js";
import { isFile, readTextFile } from "../runtime/storage/text-files.js";
import { dataIn } from "../sdk/steps.js";
import { type Compiled, type CompileSettings, compiledOf, draftOf, type JobSource } from "./draft.js";
import { optimizerContext } from "./optimizer/context.js";
import { planWork } from "./sql/statements/inserts.js";
import { jobOfScript, type ScriptJob } from "./sql/statements/script.js";
import { Session } from "./sql/statements/session.js";
import { parseScript } from "./sql/syntax/statements.js";
import type { LoadedModule } from "./typescript/load/evaluate.js";
import { isMetastore, sourcePath } from "./typescript/load/source-path.js";

/** A session, with the modules that it has loaded. */
export class SqlProject {
  private readonly modules = new Map<string, LoadedModule>();
  private readonly sources: string[] = [];
  session!: Session;

  private constructor(private readonly settings: CompileSettings) {}

  static async open(settings: CompileSettings): Promise<SqlProject> {
    const project = new SqlProject(settings);
    const hive = () => import("./hive/catalogs.js");
    const file = isMetastore(settings.catalog) ? undefined : settings.catalog && sourcePath(settings.catalog);
    const tables = file
      ? (await import("./typescript/project-tables.js")).projectTables(
          file,
          await project.load(file),
          effectiveOptions(new Map(), settings),
        )
      : [];
    project.session = new Session({
      ...settings,
      tables,
      loadFunction: (module, exported) => project.loadFunction(module, exported),
      openHive: async (options, script) =>
        (await hive()).catalogForSql((await hive()).metastoreAddress(options, script)),
    });
    const { outside, catalog } = project.session;
    if (isMetastore(settings.catalog))
      outside.add(await (await hive()).catalogForSql(settings.catalog), catalog.home[0]!, catalog.home[1]);
    return project;
  }

  private async load(file: string): Promise<LoadedModule> {
    if (!this.modules.has(file)) {
      const bundle = await (await import("./typescript/load/bundle.js")).bundleJob(file);
      this.modules.set(
        file,
        await (await import("./typescript/load/evaluate.js")).loadModule(
          bundle,
          this.settings.parameters ?? new Map(),
        ),
      );
      this.sources.push(...bundle.sources);
    }
    return this.modules.get(file)!;
  }

  private async loadFunction(module: string, exported: string): Promise<UserFunction> {
    if (!isFile(module))
      refuse("no-target", `there is no file ${module}.`, {
        hint: "Name a module and its export, as in './functions.ts#slug'. The path starts from this script.",
      });
    const { exports } = await this.load(sourcePath(module));
    const functions = Object.keys(exports).filter((name) => dataIn(exports[name], "user function"));
    return (
      dataIn(exports[exported], "user function") ??
      refuse("unknown-function", `${basename(module)} exports no udf named ${quote(exported)}.`, {
        hint: suggest(exported, functions),
      })
    );
  }

  /** `file` is where the SQL is from, and `at` is the place for a mistake that has none of its own. */
  async compile(
    job: ScriptJob,
    name: string,
    file: string,
    at: SourceLocation = { file, line: 1, column: 1 },
  ): Promise<Compiled> {
    const modules = [...this.modules];
    const declaredRows = ({ path }: CatalogTable): number | undefined => {
      const entry = this.session.catalog.find("TABLE", path);
      return entry?.kind === "TABLE" ? entry.table?.rows : undefined;
    };
    const source: JobSource = {
      name,
      config: job.config,
      at,
      // Two modules that import a third each have a copy of its functions.
      functions: [
        ...new Map(
          modules
            .flatMap(([, { functions }]) => functions)
            .map((own) => [JSON.stringify([own.name, own.at]), own]),
        ).values(),
      ],
      declaredParameters: new Set(modules.flatMap(([, { declaredParameters }]) => [...declaredParameters])),
      plan(options, measure) {
        const context = optimizerContext(options, declaredRows, measure);
        const inserts = job.bind(context);
        context.warnings.push(...job.warnings);
        const printed = inserts.filter(
          ({ insert }) => insert.table.path.at(-1) === "result" && connectorName(insert.table) === "print",
        );
        return {
          plan: planWork(inserts, context),
          context,
          isExportable: (path) => !printed.some(({ insert }) => insert.table.path === path),
        };
      },
    };
    const draft = await draftOf(source, this.settings);
    const called = modules.filter(([, { functions }]) =>
      functions.some((own) => draft.functions.some(({ name: wanted }) => wanted === own.name)),
    );
    return compiledOf(
      draft,
      { file, sources: [file, ...this.sources], modules: called.map(([path]) => path) },
      this.settings,
    );
  }
}

/** The name also names a folder. */
export function jobNameOf(file: string): string {
  return (
    basename(file)
      .replace(/(\.pipeline)?\.sql$/i, "")
      .replace(/[^\w.-]+/g, "-")
      .replace(/^\W+/, "")
      .slice(0, 100) || "job"
  );
}

export async function compileSql(file: string, settings: CompileSettings): Promise<Compiled> {
  const statements = parseScript(readTextFile(file), file);
  const project = await SqlProject.open(settings);
  return project.compile(await jobOfScript(statements, project.session, file), jobNameOf(file), file);
}

// Compiles a job that is written in TypeScript.

import { refuse } from "../plan/diagnostics.js";
import { writePlan } from "../plan/plan-json.js";
import {
  type Compiled,
  type CompileSettings,
  compiledOf,
  type Draft,
  draftOf,
  type JobSource,
} from "./draft.js";
import { catalogIn, tablesUsedBy } from "./typescript/catalog-module.js";
import { type Bundle, bundleJob } from "./typescript/load/bundle.js";
import { FIRST_RUN, SECOND_RUN, within } from "./typescript/load/environment.js";
import { evaluate } from "./typescript/load/evaluate.js";
import { isMetastore } from "./typescript/load/source-path.js";
import { stepContext } from "./typescript/steps/context.js";
import { planInserts } from "./typescript/steps/planner.js";

async function draftOfModule(bundle: Bundle, settings: CompileSettings): Promise<Draft> {
  const { parameters, catalog } = settings;
  const listed =
    catalog === undefined || isMetastore(catalog) ? undefined : await catalogIn(catalog, parameters);
  const { pipeline, declaredParameters, functions } = await evaluate(bundle, parameters ?? new Map());
  const tables = isMetastore(catalog)
    ? await (await import("./hive/catalogs.js")).namesakes(
        catalog,
        tablesUsedBy(pipeline.inserts).map(({ name }) => name),
      )
    : listed?.tables;
  const source: JobSource = {
    ...pipeline,
    functions,
    declaredParameters: new Set([...declaredParameters, ...(listed?.declaredParameters ?? [])]),
    plan(options, measure) {
      const context = stepContext(options, { listed: tables, measure });
      return {
        plan: planInserts(pipeline.inserts, context),
        context,
        isExportable: (path) => context.catalog.isExportable(path),
      };
    },
  };
  return draftOf(source, settings);
}

export async function compileTypeScript(file: string, settings: CompileSettings): Promise<Compiled> {
  const bundle = await bundleJob(file);
  const draft = await within(FIRST_RUN, () => draftOfModule(bundle, settings));
  checkRepeatable(draft, await within(SECOND_RUN, () => draftOfModule(bundle, settings)));
  return compiledOf(draft, { file, sources: bundle.sources, modules: [file] }, settings);
}

function checkRepeatable(first: Draft, second: Draft): void {
  const textOf = ({ name, plan, config }: Draft): string =>
    JSON.stringify([name, [...config], writePlan(plan)]);
  if (textOf(first) === textOf(second)) return;
  const others = new Set(second.plan.nodes.map((node) => node.description));
  const changed = first.plan.nodes.find((node) => !others.has(node.description));
  refuse("unrepeatable", "the job gives another plan under another clock, time zone or random seed.", {
    location: changed?.origin?.[0] ?? first.at,
    hint: 'Look for Date.now(), new Date() or Math.random(), and for a date with no "Z". Use a param instead.',
  });
}

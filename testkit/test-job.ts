// Compiles the table under test as a job of its own.

import { relative } from "node:path";
import { optimize } from "../compiler/optimizer/optimize.js";
import { stepContext } from "../compiler/typescript/steps/context.js";
import { planInserts } from "../compiler/typescript/steps/planner.js";
import type { BuiltJob } from "../plan/built-job.js";
import { refuse } from "../plan/diagnostics.js";
import { isSink, tablesOf } from "../plan/graph.js";
import { MANIFEST_VERSION } from "../plan/manifest.js";
import { functionsCalledBy } from "../plan/node-expressions.js";
import type { JobOptions } from "../plan/options/registry.js";
import { readPlan, writePlan } from "../plan/plan-json.js";
import { givenName } from "../plan/state-names.js";
import { tableName } from "../plan/tables.js";
import type { UserFunction } from "../plan/user-functions.js";
import { tableData } from "../sdk/builders.js";
import { blackhole } from "../sdk/connectors.js";
import type { Step } from "../sdk/steps.js";
import type { Script } from "./script.js";

export interface TestJob {
  readonly built: BuiltJob;
  readonly functions: ReadonlyMap<string, UserFunction>;
}

export function compileTest(input: Step, script: Script, options: JobOptions): TestJob {
  const context = { ...stepContext(options), isTest: true, isGivenChanges: script.hasChanges };
  const insert = {
    input,
    target: tableData("the result of the test", { connector: blackhole() }),
    at: undefined,
    order: 0,
  };
  const draft = planInserts([insert], context);
  const functions = functionsCalledBy(draft.nodes);
  const plan = optimize(draft, context, []);
  for (const name of tablesOf({ ...plan, nodes: plan.nodes.filter((node) => !isSink(node)) }).map(
    tableName,
  )) {
    if (script.tables.has(name)) continue;
    refuse("no-input", `the test gives no rows to the table ${name}.`, {
      hint: "A test reads no files. If it is to be empty, add its .given([]).",
    });
  }
  const nodes = plan.nodes.map((node) => ({
    id: node.id,
    name: givenName(node),
    at: (node.origin ?? []).map((place) => ({ ...place, file: relative(".", place.file) })),
  }));
  const none = new Map<string, string>();
  const manifest = {
    formatVersion: MANIFEST_VERSION,
    name: "test",
    source: "",
    parameters: none,
    overrides: none,
    catalog: undefined,
    measuredRows: undefined,
    connectors: [],
    jars: undefined,
    runtimeOnly: undefined,
    environment: undefined,
    secrets: undefined,
    functions: undefined,
    nodes,
  };
  // Read back, so that what is tested is what a build would write.
  return {
    built: { name: "test", plan: readPlan(writePlan(plan)), config: options.given, manifest },
    functions,
  };
}

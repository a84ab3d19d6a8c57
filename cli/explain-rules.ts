// `pipeline explain --rules`: what the optimizer did to a job.
import * as compiler from "../compiler/index.js";
import type { BuiltJob } from "../plan/built-job.js";
import { refuse } from "../plan/diagnostics.js";
import type { OuterOptions } from "../plan/options/outer-options.js";
import { writePlan } from "../plan/plan-json.js";
import type { Arguments } from "./arguments.js";
import { isSource } from "./targets.js";

/** The job with every rule off, and the rules without which its plan would differ. */
export async function effectOfRules(
  job: BuiltJob,
  args: Arguments,
  outer: OuterOptions,
): Promise<{ before: BuiltJob; rules: string[] }> {
  const file = args.operands[0]!;
  if (!isSource(file))
    refuse("bad-argument", "--rules needs the job's source file, since a built plan is optimised already.");
  const without = async (rules: typeof compiler.RULES): Promise<BuiltJob> => {
    const overrides = new Map([
      ...(outer.overrides ?? []),
      ...rules.map(({ option, off }) => [option, off] as const),
    ]);
    const settings = { ...outer, overrides, parameters: args.pairs("param"), catalog: args.value("catalog") };
    return (await compiler.compile(file, settings)).job;
  };
  const rules: string[] = [];
  for (const rule of compiler.RULES) {
    if (writePlan((await without([rule])).plan) !== writePlan(job.plan)) rules.push(rule.name);
  }
  return { before: await without(compiler.RULES), rules };
}

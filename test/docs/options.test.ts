import { join } from "node:path";
import { expect, test } from "vitest";
import type { JobOption } from "../../src/plan/options/kinds.js";
import { jobOptions } from "../../src/plan/options/registry.js";
import { ROOT } from "../support/project.js";

const INTRODUCTION = `# Options

<!-- Generated from src/plan/options by \`npm run docs:options\`. -->

The keys are Flink's. Set them in a pipeline's \`config\`, in a YAML file given with \`--config\`, or with \`-DKEY=VALUE\`.
Later ones in that list win. A key that is not here is refused.

An option that acts at **build** is compiled into the plan. \`pipeline run\` says so if you try to change it there.
One that acts at **Flink** steers Flink's planner. \`run\` takes it along with a plan from there, and \`build\` refuses it.

A duration is a whole number and a unit (\`ms\`, \`s\`, \`min\`, \`h\`, \`d\`), as is a size (\`b\`, \`kb\`, \`mb\`, \`gb\`, \`tb\`).

| Key | Takes | Default | Acts at | Meaning |
| --- | --- | --- | --- | --- |
`;

function row([key, { kind, default: fallback, scope, summary }]: [string, JobOption]) {
  const takes = kind.expects.replace(/^a whole number and a unit \((ms|b).*/, (_all, unit) =>
    unit === "ms" ? "a duration" : "a size",
  );
  const cells = [
    `\`${key}\``,
    takes.replace(" to 2147483647", ""),
    fallback ? `\`${fallback}\`` : "",
    { compiler: "build", planner: "Flink", runtime: "run" }[scope],
    summary,
  ];
  return `| ${cells.join(" | ")} |\n`;
}

test("docs/options.md is made from the registry", async () => {
  const rows = Object.entries(jobOptions).sort(([a], [b]) => (a < b ? -1 : 1));
  await expect(INTRODUCTION + rows.map(row).join("")).toMatchFileSnapshot(join(ROOT, "docs/options.md"));
});

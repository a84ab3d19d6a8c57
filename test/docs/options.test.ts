import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { olderKeys } from "../../plan/options/flink-keys.js";
import { isJobOption, optionKeys, optionNamed } from "../../plan/options/registry.js";
import { ROOT } from "../support/project.js";

const GENERATED = "<!-- Generated from plan/options by `npm run docs:options`. -->";

const ACTING = `# Options

${GENERATED}

The keys are Flink's, except those that start with \`millrace\`. [Configuration](configuration.md) says where to set them, and
[Cluster options](cluster-options.md) lists the others.

An option that acts at **build** is compiled into the plan. \`pipeline run\` says so if you try to change it there.

| Key | Takes | Default | Acts at | Meaning |
| --- | --- | --- | --- | --- |
`;

const CLUSTER = `# Cluster options

${GENERATED}

These only mean something to Flink, whose manual describes them. Their values are checked, and \`pipeline run\` names those that are
set. The types and defaults are those of Flink 2.3.

| Key | Takes | Default |
| --- | --- | --- |
`;

function cellsOf(key: string) {
  const { kind, default: fallback, scope, summary } = optionNamed(key)!;
  const older = Object.entries(olderKeys).flatMap(([name, current]) =>
    current === key ? `\`${name}\`` : [],
  );
  const takes = kind.expects
    .replace(/^a whole number and a unit \((ms|b).*/, (_all, unit) =>
      unit === "ms" ? "a duration" : "a size",
    )
    .replace(/ to (2147483647|9007199254740991)| of 32 bits|(?<=a list|a map),.*/, "");
  const cells = [
    `\`${key}\`${older.length > 0 ? `, formerly ${older.join(", ")}` : ""}`,
    takes,
    fallback ? `\`${fallback.replaceAll("|", "\\|")}\`` : "",
  ];
  return scope === "cluster" ? cells : [...cells, scope === "compiler" ? "build" : "run", summary];
}

test.each([
  ["options.md", ACTING, true],
  ["cluster-options.md", CLUSTER, false],
])("docs/%s is made from the registry", async (file, introduction, acts) => {
  const rows = optionKeys()
    .filter((key) => isJobOption(key) === acts)
    .map((key) => `| ${cellsOf(key).join(" | ")} |\n`);
  await expect(introduction + rows.join("")).toMatchFileSnapshot(join(ROOT, "docs/reference", file));
});

test("docs/reference/configuration.md maps execution settings to keys that exist", () => {
  const table = readFileSync(join(ROOT, "docs/reference/configuration.md"), "utf8").split(
    "## Execution settings",
  )[1]!;
  const keys = [...table.matchAll(/`([a-z-]+(?:\.[a-z-]+)+)`/g)].map(([, key]) => key!);
  expect(keys.length).toBeGreaterThan(10);
  expect(keys.filter((key) => !optionNamed(key))).toEqual([]);
});

// Follows each page as a reader would: a block with a title is a file to save, and a console block is typed in.

import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import * as sdk from "../../sdk/index.js";
import { IMPORTS, launchProcess, pipeline, project, ROOT, write } from "../support/project.js";

const pages = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page: string) => readFileSync(join(ROOT, page), "utf8");

function blocksOf(page: string) {
  return [...textOf(page).matchAll(/^```(\w+)(?: title="(.+)")?\n([\s\S]*?)^```$/gm)].map(
    ([, language, title, text]) => ({ language, title, text: text! }),
  );
}

async function outputOf(command: string) {
  const [program, ...args] = command.replace(/^npx /, "").split(" ");
  if (program === "node") return launchProcess(process.execPath, args).exited;
  if (program === "vitest") {
    const { status, stdout, stderr } = await launchProcess(process.execPath, [
      "node_modules/vitest/vitest.mjs",
      ...args,
    ]).exited;
    // Its report has timings, so the page leaves it out.
    return { stdout: "", stderr: status === 0 ? "" : stdout + stderr };
  }
  expect(program).toBe("pipeline");
  return pipeline(...args);
}

test.each(pages.filter((page) => /^```(ts|js|sql|console)/m.test(textOf(page))))(
  "the examples in %s run",
  async (page) => {
    project();
    mkdirSync("node_modules");
    symlinkSync(ROOT, "node_modules/millrace");
    symlinkSync(join(ROOT, "node_modules/vitest"), "node_modules/vitest");
    const unused = new Set<string>();
    for (const { language, title, text } of blocksOf(page)) {
      if (/^(ts|js|sql)$/.test(language!)) unused.add(title ?? `an untitled block: ${text}`);
      if (title) write(title, text);
      if (language === "yaml") expect(parse(text)).toBeTypeOf("object");
      if (language !== "console") continue;
      for (const [, command, shown] of text.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
        const { stdout, stderr } = await outputOf(command!);
        expect(stderr + stdout, command).toBe(shown);
      }
      for (const name of unused) if (existsSync(name)) unused.delete(name);
    }
    expect([...unused], "every source is followed by commands that use it").toEqual([]);
  },
);

test.each(pages)("the links in %s lead somewhere", (page) => {
  const targets = [...textOf(page).matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, target]) => target!);
  expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
});

test.each(pages)("the links in %s name headings that exist", (page) => {
  const anchorsOf = (target: string) =>
    [...textOf(target).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const links = [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)#([^)]+)/g)];
  const broken = links.filter(
    ([, path, anchor]) => !anchorsOf(path ? join(dirname(page), path) : page).includes(anchor!),
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("every export is in the docs", () => {
  const manual = pages.map(textOf).join("\n");
  expect(Object.keys(sdk).filter((name) => !new RegExp(`[\`{(, ]${name}[\`(,]`).test(manual))).toEqual([]);
});

test("each line of the table in docs/recipes/translate-flink-sql.md builds", async () => {
  const steps = [...textOf("docs/recipes/translate-flink-sql.md").matchAll(/\| `(orders\..*)` \|$/gm)].map(
    ([, step]) => step,
  );
  expect(steps.length).toBeGreaterThan(15);
  const sinks = steps.map((step, index) => `${step}.sink("out${index}", { connector: print() })`);
  project({
    "tables.ts": blocksOf("docs/recipes/translate-flink-sql.md").find(({ title }) => title === "tables.ts")!
      .text,
    "job.pipeline.ts": `${IMPORTS} import { orders, shipments } from "./tables.js"; export default pipeline("job", { sinks: [${sinks.join(",\n")}] });`,
  });
  expect((await pipeline("build")).stderr).toBe("Built plans/job\n");
});

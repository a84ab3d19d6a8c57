import { expect, test } from "vitest";
import { importFaults } from "../../tools/lint/imports.js";

const faultsOf = (files: Record<string, string>) => importFaults(new Map(Object.entries(files)));
const ring = (size: number) =>
  Object.fromEntries(
    Array.from({ length: size }, (_, n) => [`plan/f${n}.ts`, `import "./f${(n + 1) % size}.js";`]),
  );

test.each([
  ["plan/a.ts", 'import type { A } from "../runtime/a.js";', "plan/ may not import runtime/a.ts"],
  ["plan/a.ts", 'import { readFile } from "node:fs";', "plan/ may not import node:fs"],
  ["runtime/a.ts", 'await import("esbuild");', "runtime/ may not import esbuild"],
  ["cluster/a.ts", 'export { a } from "../cli/a.js";', "cluster/ may not import cli/a.ts"],
  ["compiler/relations/a.ts", 'import "../../sdk/a.js";', "compiler/relations/ may not import sdk/a.ts"],
])("%s with %s crosses a boundary", (file, text, fault) => {
  expect(faultsOf({ [file]: text })).toEqual([`${file}: ${fault}`]);
});

test("a circle may have four files, and no more", () => {
  expect(faultsOf(ring(4))).toEqual([]);
  expect(faultsOf(ring(5))).toEqual([expect.stringMatching(/^more than 4 files/)]);
});

test("two folders may not import each other, even through different files", () => {
  const files = { "plan/a/1.ts": 'import "../b/1.js";', "plan/b/1.ts": "", "plan/a/2.ts": "" };
  expect(faultsOf(files)).toEqual([]);
  expect(faultsOf({ ...files, "plan/b/2.ts": 'import "../a/2.js";' })).toEqual([
    "these folders import each other: plan/a, plan/b",
  ]);
});

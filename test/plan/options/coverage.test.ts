import { readFileSync } from "node:fs";
import { globSync } from "tinyglobby";
import ts from "typescript";
import { expect, test } from "vitest";
import { RULES } from "../../../compiler/optimizer/optimize.js";
import { jobOptions } from "../../../plan/options/registry.js";
import { ROOT } from "../../support/project.js";

/** The whole keys that code gives a value: as a property, with `-D`, or in the text of a job or a file of options. */
function keysSetIn(source: string) {
  const keys: string[] = [];
  function visit(node: ts.Node) {
    if (ts.isPropertyAssignment(node) && ts.isStringLiteral(node.name)) keys.push(node.name.text);
    else if (ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node))
      for (const [, key] of node.text.matchAll(/(?:^|-D|["\s])([a-z][\w-]*(?:\.[\w-]+)+)"?(?:=|: )/g))
        keys.push(key!);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile("test.ts", source, ts.ScriptTarget.Latest));
  return keys;
}

test("a key in a comment, a list or a longer key is not set", () => {
  expect(keysSetIn('// "a.b": 1\nconst named = ["a.c", "see a.d"];')).toEqual([]);
  expect(keysSetIn('run({ "a.b.c": 1 }, "-Da.d=2")')).toEqual(["a.b.c", "a.d"]);
});

test("every option that acts is given a value by a test", () => {
  const files = globSync("test/**/*.ts", { cwd: ROOT, absolute: true });
  const set = new Set(files.flatMap((file) => keysSetIn(readFileSync(file, "utf8"))));
  // The tests of the optimizer switch each rule by the option that it declares.
  for (const { option } of RULES) set.add(option);
  // Those of restarts add the first part of each key themselves.
  const isSet = (key: string) => set.has(key) || set.has(key.replace(/^restart-strategy\./, ""));
  expect(Object.keys(jobOptions).filter((key) => !isSet(key))).toEqual([]);
});

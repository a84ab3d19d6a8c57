import { join } from "node:path";
import { Node, Project } from "ts-morph";
import { expect, test } from "vitest";
import { ROOT } from "../support/project.js";

const ENTRIES = ["sdk/index", "runtime/index", "cli/api", "testkit/index", "testkit/vitest-plugin"];

function commentOn(declaration: Node) {
  const holder = Node.isVariableDeclaration(declaration) ? declaration.getVariableStatement()! : declaration;
  const holders = Node.isFunctionDeclaration(holder) ? [holder, ...holder.getOverloads()] : [holder];
  return holders
    .flatMap((own) => (Node.isJSDocable(own) ? own.getJsDocs().map((doc) => doc.getInnerText()) : []))
    .join("\n");
}

test("every exported name has a doc comment with an example of it", () => {
  const project = new Project({
    tsConfigFilePath: join(ROOT, "tsconfig.json"),
    skipAddingFilesFromTsConfig: true,
  });
  const exported = ENTRIES.flatMap((entry) => [
    ...project.addSourceFileAtPath(join(ROOT, `${entry}.ts`)).getExportedDeclarations(),
  ]);
  expect(exported.length).toBeGreaterThan(100);
  const hasExample = (name: string, comment: string) =>
    (comment.match(/```[\s\S]*?```|`[^`]+`/g) ?? []).some(
      (code) => new RegExp(`\\b${name}\\b`).test(code) && /[(.=<:]/.test(code),
    );
  expect(
    exported
      .filter(
        ([name, declarations]) =>
          name !== "default" && !hasExample(name, declarations.map(commentOn).join("\n")),
      )
      .map(([name]) => name),
  ).toEqual([]);
});

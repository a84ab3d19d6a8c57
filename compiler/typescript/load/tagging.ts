// Rewrites a source file so that, when it runs, each function registers its syntax tree and each call its place.
// The pass looks at syntax only, and adds no line breaks.
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import MagicString from "magic-string";
import { ts } from "ts-morph";
import type { FunctionNode, TagRegistry } from "./tag-registry.js";

/** `hooks` is the code by which the file reaches the object that takes its tags. */
export function tagSource(path: string, text: string, registry: TagRegistry, hooks: string): MagicString {
  const file = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true);
  const output = new MagicString(text);
  const tagArguments = (node: FunctionNode): string => {
    const readers = [...capturedNames(node)].map((name) => `[${JSON.stringify(name)}, () => ${name}]`);
    return `${registry.addFunction(node)}, [${readers.join(", ")}]`;
  };
  // Parents are visited first, so text that a child adds must go inside theirs.
  const wrap = (node: ts.Node, before: string, after: string): void => {
    output.appendRight(node.getStart(), before).prependLeft(node.getEnd(), after);
  };
  const locals: Readonly<Record<string, string>> = {
    "import.meta.url": pathToFileURL(path).href,
    "import.meta.filename": path,
    "import.meta.dirname": dirname(path),
  };

  const visit = (node: ts.Node): void => {
    if (isHoistedByVitest(node)) return;
    if (ts.isArrowFunction(node) || ts.isFunctionExpression(node)) {
      wrap(node, `${hooks}.tag(`, `, ${tagArguments(node)})`);
    } else if (ts.isFunctionDeclaration(node) && node.name && node.body) {
      // A declaration is hoisted, so it is tagged where its block starts.
      const [first] =
        (node.parent as ts.Block).statements?.filter((statement) => !isDirective(statement)) ?? [];
      if (first)
        output.appendLeft(first.getStart(), `${hooks}.tag(${node.name.text}, ${tagArguments(node)}); `);
    } else if (ts.isObjectLiteralExpression(node)) {
      // A spread may replace the methods before it.
      const kept = node.properties.slice(node.properties.findLastIndex(ts.isSpreadAssignment) + 1);
      for (const method of kept.filter(ts.isMethodDeclaration)) {
        if (!ts.isIdentifier(method.name)) continue;
        wrap(node, `${hooks}.tagMethod(`, `, ${JSON.stringify(method.name.text)}, ${tagArguments(method)})`);
      }
    } else if (ts.isCallExpression(node) && !isSpecialCall(node)) {
      // The last argument is the last thing to be evaluated before the call.
      const last = node.arguments.at(-1);
      const opening = `${hooks}.at(${registry.addCall(node)}, `;
      if (last) wrap(ts.isSpreadElement(last) ? last.expression : last, opening, ")");
      else output.appendLeft(node.getEnd() - 1, `...${opening}[])`);
    } else if (ts.isPropertyAccessExpression(node) && ts.isMetaProperty(node.expression)) {
      const value = locals[node.getText()];
      if (value !== undefined) wrap(node, `(${JSON.stringify(value)} || `, ")");
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return output;
}

function isDirective(statement: ts.Statement): boolean {
  return ts.isExpressionStatement(statement) && ts.isStringLiteral(statement.expression);
}

/** These are moved above the imports, where the hooks are not yet there. */
function isHoistedByVitest(node: ts.Node): boolean {
  return (
    ts.isCallExpression(node) &&
    ts.isPropertyAccessExpression(node.expression) &&
    ts.isIdentifier(node.expression.expression) &&
    /^(vi|vitest)\.(mock|unmock|hoisted)$/.test(node.expression.getText())
  );
}

/** The bundler must see the arguments of these as they were written. */
function isSpecialCall({ expression }: ts.CallExpression): boolean {
  return (
    expression.kind === ts.SyntaxKind.ImportKeyword ||
    (ts.isIdentifier(expression) && expression.text === "require")
  );
}

/** May hold names that are declared inside the function too. A reader for one of those is never called. */
function capturedNames(target: FunctionNode): Set<string> {
  const names = new Set<string>();
  const visit = (node: ts.Node): void => {
    if (ts.isTypeNode(node) || ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) return;
    if (ts.isIdentifier(node) && isReference(node)) names.add(node.text);
    ts.forEachChild(node, visit);
  };
  for (const part of [...target.parameters, target.body]) if (part) visit(part);
  for (const unreadable of ["arguments", "this", "require", "module", "exports", "eval"])
    names.delete(unreadable);
  return names;
}

function isReference(node: ts.Identifier): boolean {
  const parent = node.parent as ts.Node & { name?: ts.Node; propertyName?: ts.Node; label?: ts.Node };
  if (ts.isShorthandPropertyAssignment(parent)) return true;
  return parent.name !== node && parent.propertyName !== node && parent.label !== node;
}

// Takes out of a job's module the tables, steps and schemas that no user function reaches. A bundler would keep them,
// since it cannot know that those calls do nothing else. Whatever else the module does stays.
import MagicString from "magic-string";
import { ts } from "ts-morph";

/** Packages whose calls only describe things. */
export const DESCRIBING_PACKAGES =
  /^(millrace|zod|valibot|arktype|@valibot\/to-json-schema|@sinclair\/typebox)(\/|$)/;
const DECLARES_FUNCTION = /udf$/i;

function namesBoundBy(statement: ts.Statement): string[] {
  if (ts.isFunctionDeclaration(statement)) return [statement.name!.text];
  if (ts.isVariableStatement(statement))
    return statement.declarationList.declarations.flatMap(({ name }) => namesIn(name));
  return ts.isImportDeclaration(statement) && statement.importClause
    ? localsOf(statement.importClause).map(({ name }) => name!.text)
    : [];
}

function localsOf(
  clause: ts.ImportClause,
): { name?: ts.Identifier | undefined; propertyName?: ts.Node | undefined }[] {
  const { name, namedBindings: named } = clause;
  return [
    ...(name ? [{ name }] : []),
    ...(!named ? [] : ts.isNamespaceImport(named) ? [named] : named.elements),
  ];
}

function namesIn(node: ts.Node, found: string[] = []): string[] {
  if (ts.isIdentifier(node)) found.push(node.text);
  const isLabel = (child: ts.Node): boolean =>
    (ts.isPropertyAccessExpression(node) || ts.isPropertyAssignment(node)) &&
    child === node.name &&
    ts.isIdentifier(child);
  ts.forEachChild(node, (child) => void (isLabel(child) || namesIn(child, found)));
  return found;
}

class Descriptions {
  /** The names of what gives only a description when it, or a method of it, is called. */
  readonly names = new Set<string>();

  has(node: ts.Node): boolean {
    if (ts.isCallExpression(node)) return this.has(node.expression);
    if (ts.isPropertyAccessExpression(node))
      return !DECLARES_FUNCTION.test(node.name.text) && this.has(node.expression);
    return ts.isTaggedTemplateExpression(node)
      ? this.has(node.tag)
      : ts.isIdentifier(node) && this.names.has(node.text);
  }

  hasEffect(node: ts.Node): boolean {
    if (ts.isFunctionLike(node)) return false;
    if ((ts.isCallExpression(node) || ts.isTaggedTemplateExpression(node)) && !this.has(node)) return true;
    const assigns =
      ts.isBinaryExpression(node) &&
      node.operatorToken.kind >= ts.SyntaxKind.FirstAssignment &&
      node.operatorToken.kind <= ts.SyntaxKind.LastAssignment;
    const counts =
      ts.isPostfixUnaryExpression(node) ||
      (ts.isPrefixUnaryExpression(node) && /^(\+\+|--)/.test(node.getText()));
    if (
      assigns ||
      counts ||
      ts.isNewExpression(node) ||
      ts.isDeleteExpression(node) ||
      ts.isAwaitExpression(node)
    )
      return true;
    return ts.forEachChild(node, (child) => this.hasEffect(child)) ?? false;
  }
}

/** `code` is one module. `describes` says whether an import is of one of the `DESCRIBING_PACKAGES`. */
export function withoutUnreached(code: string, describes: (specifier: string) => boolean): string {
  const { statements } = ts.createSourceFile("job.js", code, ts.ScriptTarget.Latest, true);
  const descriptions = new Descriptions();
  const isOptional = (statement: ts.Statement): boolean => {
    if (ts.isImportDeclaration(statement)) {
      if (!statement.importClause || !describes((statement.moduleSpecifier as ts.StringLiteral).text))
        return false;
      for (const { name, propertyName = name } of localsOf(statement.importClause))
        if (!DECLARES_FUNCTION.test(propertyName!.getText())) descriptions.names.add(name!.text);
      return true;
    }
    if (!ts.isVariableStatement(statement))
      return ts.isExportDeclaration(statement) || ts.isFunctionDeclaration(statement);
    for (const { name, initializer } of statement.declarationList.declarations)
      if (initializer && ts.isIdentifier(name) && descriptions.has(initializer))
        descriptions.names.add(name.text);
    return !descriptions.hasEffect(statement);
  };
  const unreached = new Set(statements.filter(isOptional));
  const byName = new Map<string, ts.Statement[]>();
  for (const own of unreached)
    for (const name of namesBoundBy(own)) byName.set(name, [...(byName.get(name) ?? []), own]);
  const reached = statements.filter((own) => !unreached.has(own));
  for (const statement of reached)
    reached.push(
      ...namesIn(statement)
        .flatMap((name) => byName.get(name) ?? [])
        .filter((own) => unreached.delete(own)),
    );
  const text = new MagicString(code);
  for (const statement of unreached) text.remove(statement.getStart(), statement.end);
  return text.toString();
}

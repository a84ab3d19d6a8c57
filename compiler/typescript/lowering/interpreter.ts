// Interprets the expressions of a row function. It never runs the function, nor anything that it calls.

import { ts } from "ts-morph";
import { locatedAt, reasonOf } from "../../../plan/diagnostics.js";
import { not } from "../../expressions/conditions.js";
import { locationOf } from "../load/tag-registry.js";
import type { Metrics } from "./aggregate-functions.js";
import { binary, presentPart } from "./binary.js";
import { construct } from "./builtins.js";
import { Calls } from "./calls.js";
import { ARRAY_METHODS } from "./library/collections.js";
import { element, entriesOf, itemsOf, member } from "./members.js";
import { arithmetic, asNumber, concatenate, negate } from "./operators.js";
import { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { nullishOf, truthOf } from "./scalars.js";
import type { Scope } from "./scope.js";
import { type Abstract, condition, isPrimitive, known, list, UNDEFINED } from "./values.js";

const { SyntaxKind } = ts;

const KEYWORDS = new Map<ts.SyntaxKind, unknown>([
  [SyntaxKind.TrueKeyword, true],
  [SyntaxKind.FalseKeyword, false],
  [SyntaxKind.NullKeyword, null],
]);

type Link = ts.PropertyAccessExpression | ts.ElementAccessExpression | ts.CallExpression;

function isLink(node: ts.Node): node is Link {
  return (
    ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node) || ts.isCallExpression(node)
  );
}

/** These say something only to the parser or the type checker. */
function isWrapper(node: ts.Node): node is ts.ParenthesizedExpression {
  return (
    ts.isParenthesizedExpression(node) ||
    ts.isAssertionExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isNonNullExpression(node)
  );
}

export class Interpreter {
  readonly path = new Path();
  readonly calls: Calls;

  /** `metrics` is given for the function of an aggregate. */
  constructor(metrics?: Metrics) {
    this.calls = new Calls(this, metrics);
  }

  evaluate(node: ts.Expression, scope: Scope): Abstract {
    this.path.step();
    return locatedAt(locationOf(node), () => this.path.narrow(this.dispatch(node, scope)));
  }

  /** The items of a list or of a call, with spreads opened. */
  items(nodes: readonly ts.Expression[], scope: Scope): Abstract[] {
    return nodes.flatMap((node) =>
      ts.isSpreadElement(node)
        ? itemsOf(this.evaluate(node.expression, scope))
        : [this.evaluate(node, scope)],
    );
  }

  propertyName(name: ts.PropertyName, scope: Scope): string {
    if (!ts.isComputedPropertyName(name)) return name.text;
    const key = this.evaluate(name.expression, scope);
    if (key.kind === "known" && isPrimitive(key.value)) return String(key.value);
    return cannotLower("name a member by the row", "Every row has the same columns.");
  }

  private dispatch(node: ts.Expression, scope: Scope): Abstract {
    const { path } = this;
    if (isWrapper(node)) return this.evaluate(node.expression, scope);
    if (ts.isIdentifier(node)) return this.read(node.text, scope);
    if (ts.isLiteralExpression(node) || KEYWORDS.has(node.kind)) return known(literalValue(node));
    if (isLink(node)) return this.chain(node, scope, (value) => value);
    if (ts.isBinaryExpression(node)) return this.binary(node, scope);
    if (ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node)) return this.unary(node, scope);
    if (ts.isConditionalExpression(node)) {
      const test = truthOf(this.evaluate(node.condition, scope));
      return path.either(
        test,
        () => this.evaluate(node.whenTrue, scope),
        () => this.evaluate(node.whenFalse, scope),
      );
    }
    if (ts.isTemplateExpression(node)) {
      const spans = node.templateSpans.flatMap((span) => [
        this.evaluate(span.expression, scope),
        known(span.literal.text),
      ]);
      return concatenate([known(node.head.text), ...spans], path);
    }
    if (ts.isObjectLiteralExpression(node)) return this.object(node.properties, new Map(), scope);
    if (ts.isArrayLiteralExpression(node)) return this.array(node.elements, scope);
    if (ts.isArrowFunction(node) || ts.isFunctionExpression(node)) return { kind: "closure", node, scope };
    if (ts.isNewExpression(node))
      return construct(this.evaluate(node.expression, scope), this.items(node.arguments ?? [], scope), path);
    return cannotLower(`use ${node.getFirstToken()?.getText() ?? node.getText()} like this`);
  }

  private read(name: string, scope: Scope): Abstract {
    const found = scope.find(name) ?? cannotLower(`use ${name}`);
    if (typeof found !== "function")
      return this.path.store.get(found) ?? cannotLower(`use ${name} before it is set`);
    try {
      return known(found());
    } catch (error) {
      return cannotLower(`read ${name}: ${reasonOf(error)}`, "Declare or import it.");
    }
  }

  private write(target: ts.Expression, value: Abstract, scope: Scope): Abstract {
    const found = ts.isIdentifier(target) ? scope.find(target.text) : undefined;
    if (found === undefined || typeof found === "function") {
      return cannotLower(
        `change ${target.getText()}`,
        "Only its own variables can be assigned. Build a new object with a spread, and keep totals with aggregate.",
      );
    }
    this.path.assign(found, value);
    return value;
  }

  /** `rest` is what follows in the chain, all of which a `?.` may skip. */
  private chain(node: ts.Expression, scope: Scope, rest: (value: Abstract) => Abstract): Abstract {
    const { path } = this;
    if (ts.isNonNullChain(node)) return this.chain(node.expression, scope, rest);
    if (!isLink(node)) return rest(this.evaluate(node, scope));
    const follow = (owner: Abstract): Abstract => {
      const place = locationOf(ts.isPropertyAccessExpression(node) ? node.name : node);
      return rest(locatedAt(place, () => path.narrow(this.link(node, owner, scope))));
    };
    return this.chain(node.expression, scope, (owner) =>
      node.questionDotToken
        ? path.either(
            nullishOf(owner),
            () => UNDEFINED,
            () => follow(owner.kind === "choice" ? presentPart(owner, path) : owner),
          )
        : follow(owner),
    );
  }

  private link(node: Link, owner: Abstract, scope: Scope): Abstract {
    if (ts.isPropertyAccessExpression(node)) return member(owner, node.name.text, this.path);
    if (ts.isCallExpression(node)) return this.calls.callWritten(owner, node.arguments, scope);
    return element(owner, this.evaluate(node.argumentExpression, scope), this.path);
  }

  private binary({ left, operatorToken, right }: ts.BinaryExpression, scope: Scope): Abstract {
    const operator = operatorToken.getText();
    const evaluateRight = (): Abstract => this.evaluate(right, scope);
    if (operator === "=") return this.write(left, evaluateRight(), scope);
    const assigns =
      operatorToken.kind >= SyntaxKind.FirstAssignment && operatorToken.kind <= SyntaxKind.LastAssignment;
    const result = binary(
      assigns ? operator.slice(0, -1) : operator,
      this.evaluate(left, scope),
      evaluateRight,
      this.path,
    );
    return assigns ? this.write(left, result, scope) : result;
  }

  private unary(node: ts.PrefixUnaryExpression | ts.PostfixUnaryExpression, scope: Scope): Abstract {
    const { path } = this;
    const operand = this.evaluate(node.operand, scope);
    switch (node.operator) {
      case SyntaxKind.ExclamationToken:
        return condition(not(truthOf(operand)));
      case SyntaxKind.MinusToken:
        return negate(operand, path);
      case SyntaxKind.PlusToken:
        return asNumber(operand, path);
      case SyntaxKind.TildeToken:
        return cannotLower("use the operator ~");
      default: {
        const before = asNumber(operand, path);
        const after = arithmetic(
          node.operator === SyntaxKind.PlusPlusToken ? "+" : "-",
          before,
          known(1),
          path,
        );
        this.write(node.operand, after, scope);
        return ts.isPrefixUnaryExpression(node) ? after : before;
      }
    }
  }

  /** With an array of the row spread into it, its length is no longer known. */
  private array(elements: readonly ts.Expression[], scope: Scope): Abstract {
    const parts = elements.map((element) =>
      ts.isSpreadElement(element)
        ? this.evaluate(element.expression, scope)
        : list([this.evaluate(element, scope)]),
    );
    const isOfRow = (part: Abstract): boolean =>
      part.kind === "expression" && part.expression.type.kind === "ARRAY";
    if (!parts.some(isOfRow)) return list(parts.flatMap(itemsOf));
    const [first, ...rest] = parts;
    return ARRAY_METHODS.concat!(this.path.present(first!, "spread"), rest, this.path);
  }

  /** Spreading a value that branches makes the whole object branch. */
  private object(
    properties: readonly ts.ObjectLiteralElementLike[],
    earlier: ReadonlyMap<string, Abstract>,
    scope: Scope,
  ): Abstract {
    const fields = new Map(earlier);
    for (const [index, property] of properties.entries()) {
      if (ts.isSpreadAssignment(property)) {
        return this.path.distribute(this.evaluate(property.expression, scope), (spread) => {
          // As in `...(flag && { … })`, a false value adds nothing.
          const isBare = spread.kind === "expression" && spread.expression.type.kind === "BOOLEAN";
          const added = isBare ? [] : entriesOf(spread, this.path);
          return this.object(properties.slice(index + 1), new Map([...fields, ...added]), scope);
        });
      }
      const name = this.propertyName(property.name, scope);
      if (ts.isPropertyAssignment(property)) fields.set(name, this.evaluate(property.initializer, scope));
      else if (ts.isShorthandPropertyAssignment(property))
        fields.set(name, this.evaluate(property.name, scope));
      else if (ts.isMethodDeclaration(property)) fields.set(name, { kind: "closure", node: property, scope });
      else cannotLower("define a getter or a setter");
    }
    return { kind: "record", fields };
  }
}

function literalValue(node: ts.Expression): unknown {
  if (ts.isStringLiteralLike(node)) return node.text;
  if (ts.isBigIntLiteral(node)) return BigInt(node.text.slice(0, -1));
  if (ts.isNumericLiteral(node)) {
    const isRounded = /^[\d_]+$/.test(node.getText()) && !Number.isSafeInteger(Number(node.text));
    return isRounded
      ? cannotLower(`use ${node.getText()}, which JavaScript rounds`, `Write ${node.getText()}n.`)
      : Number(node.text);
  }
  if (!ts.isRegularExpressionLiteral(node)) return KEYWORDS.get(node.kind);
  const end = node.text.lastIndexOf("/");
  return new RegExp(node.text.slice(1, end), node.text.slice(end + 1));
}

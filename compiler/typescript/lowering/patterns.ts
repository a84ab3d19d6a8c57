// Destructuring, in declarations and parameters.
import { ts } from "ts-morph";
import { equals } from "./comparisons.js";
import type { Interpreter } from "./interpreter.js";
import { entriesOf, itemsOf, member } from "./members.js";
import type { Scope } from "./scope.js";
import { type Abstract, UNDEFINED } from "./values.js";

export function declarePattern(name: ts.BindingName, scope: Scope): void {
  if (ts.isIdentifier(name)) scope.declare(name.text);
  else for (const part of name.elements) if (ts.isBindingElement(part)) declarePattern(part.name, scope);
}

/** Binds a name or pattern, taking its default where the value is undefined. */
export function bindElement(
  { name, initializer }: ts.BindingElement | ts.ParameterDeclaration,
  value: Abstract,
  scope: Scope,
  interpreter: Interpreter,
): void {
  const { path } = interpreter;
  const withDefault = initializer
    ? path.either(
        equals(value, UNDEFINED, true, path),
        () => interpreter.evaluate(initializer, scope),
        () => value,
      )
    : value;
  bindPattern(name, withDefault, scope, interpreter);
}

export function bindPattern(
  name: ts.BindingName,
  value: Abstract,
  scope: Scope,
  interpreter: Interpreter,
): void {
  const { path } = interpreter;
  if (ts.isIdentifier(name)) {
    path.assign(scope.declare(name.text), value);
    return;
  }
  const taken = new Set<string>();
  const partOf = (part: ts.BindingElement, index: number): Abstract => {
    if (ts.isArrayBindingPattern(name)) {
      return path.distribute(value, (branch) =>
        part.dotDotDotToken
          ? { kind: "list", items: itemsOf(branch).slice(index) }
          : (itemsOf(branch)[index] ?? UNDEFINED),
      );
    }
    if (part.dotDotDotToken) {
      return path.distribute(value, (branch) => ({
        kind: "record",
        fields: new Map(entriesOf(branch, path).filter(([key]) => !taken.has(key))),
      }));
    }
    const key = interpreter.propertyName(part.propertyName ?? (part.name as ts.Identifier), scope);
    taken.add(key);
    return member(value, key, path);
  };
  name.elements.forEach((part, index) => {
    if (ts.isBindingElement(part)) bindElement(part, partOf(part, index), scope, interpreter);
  });
}

// Reading the parts of objects, lists and rows.

import { isDate, isMap, isModuleNamespaceObject, isProxy, isRegExp, isSet } from "node:util/types";
import { unknownColumn } from "../../../plan/diagnostics.js";
import { fieldAccess } from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import { isInteger, isText, type RowType } from "../../../plan/types.js";
import { equals } from "./comparisons.js";
import { arrayElement, sizeOf } from "./library/collections.js";
import { textElement } from "./library/strings.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import {
  type Abstract,
  computed,
  describe,
  type ExpressionValue,
  isNullish,
  isPrimitive,
  known,
  UNDEFINED,
} from "./values.js";

export function member(owner: Abstract, name: string, path: Path): Abstract {
  return path.distribute(owner, (branch) => {
    switch (branch.kind) {
      case "record":
        return (
          branch.fields.get(name) ??
          (branch.isRow ? unknownColumn(name, [...branch.fields.keys()]) : inherited(name))
        );
      case "list":
        if (name === "length") return known(branch.items.length);
        return /^\d+$/.test(name)
          ? (branch.items[Number(name)] ?? UNDEFINED)
          : { kind: "method", receiver: branch, name };
      case "expression":
        return sqlMember(branch, name, path);
      case "known":
        return capturedMember(branch.value, name, path);
      default:
        return cannotLower(`read ${name} of ${describe(branch)}`);
    }
  });
}

function inherited(name: string): Abstract {
  return name in Object.prototype ? cannotLower(`use the inherited ${name}`) : UNDEFINED;
}

function sqlMember(owner: ExpressionValue, name: string, path: Path): Abstract {
  const expression = path.present(owner, `read ${name} of`);
  if (isText(expression.type) && name === "length") return computed(call("CHAR_LENGTH", expression));
  const { kind } = expression.type;
  if (name === (kind === "ARRAY" ? "length" : "size") && ["ARRAY", "MAP"].includes(kind))
    return computed(sizeOf(expression));
  const indexed = /^-?\d+$/.test(name) && indexInto(owner, known(Number(name)), path);
  if (indexed) return indexed;
  if (expression.type.kind !== "ROW") return { kind: "method", receiver: owner, name };
  const field = expression.type.fields.find((candidate) => candidate.name === name);
  if (!field)
    return unknownColumn(
      name,
      expression.type.fields.map((candidate) => candidate.name),
    );
  return {
    kind: "expression",
    expression: fieldAccess(expression, name)!,
    absent: "null",
    isPresent: !field.type.nullable,
  };
}

/** Undefined unless the owner is a string or an array of the row. */
function indexInto(owner: Abstract, place: Abstract, path: Path): Abstract | undefined {
  const type = owner.kind === "expression" ? owner.expression.type : undefined;
  const lowering = type && (isText(type) ? textElement : type.kind === "ARRAY" ? arrayElement : undefined);
  return lowering?.(path.present(owner, "index into"), [place], path);
}

function checkReadable(owner: unknown): void {
  if (owner === process || owner === process.env) {
    cannotLower(
      "read process.env, because a plan is the same in every environment",
      "Use param, and pass --param to the build.",
    );
  }
  if (isProxy(owner) && owner !== Date) cannotLower("read from a Proxy");
}

function capturedMember(owner: unknown, name: string, path: Path): Abstract {
  if (isNullish(known(owner))) path.present(known(owner), `read ${name} of`);
  checkReadable(owner);
  if (typeof owner === "string" && name === "length") return known([...owner].length);
  if ((isSet(owner) || isMap(owner)) && name === "size") return known(owner.size);
  const hasBuiltInMethods =
    isPrimitive(owner) ||
    Array.isArray(owner) ||
    isSet(owner) ||
    isMap(owner) ||
    isDate(owner) ||
    isRegExp(owner);
  if (hasBuiltInMethods && (isPrimitive(owner) || !Object.hasOwn(owner as object, name))) {
    return Array.isArray(owner) && /^-?\d+$/.test(name)
      ? UNDEFINED
      : { kind: "method", receiver: known(owner), name };
  }
  for (let holder = owner as object | null; holder !== null; holder = Object.getPrototypeOf(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, name);
    if (property?.get && !isNamespace(owner as object))
      cannotLower(`use the getter ${name}`, "Read it into a const outside the function.");
    if (property) return known((owner as Record<string, unknown>)[name]);
  }
  return UNDEFINED;
}

/** The bundler makes `import * as x` an object whose every member is a getter with no setter, that cannot be redefined. */
function isNamespace(owner: object): boolean {
  const properties = Object.values(Object.getOwnPropertyDescriptors(owner));
  const isBundled = properties.every(
    ({ get, configurable }) => !configurable && /^\(\) => [\w$]+$/.test(String(get)),
  );
  return isBundled || isModuleNamespaceObject(owner);
}

/** `owner[key]`. A key that depends on the row picks among the owner's own members. */
export function element(owner: Abstract, key: Abstract, path: Path): Abstract {
  if (key.kind === "known")
    return isPrimitive(key.value)
      ? member(owner, String(key.value), path)
      : cannotLower("index by an object");
  const { type } = path.present(key, "index by");
  if (!isText(type) && !isInteger(type))
    cannotLower(`index by ${describe(key)}`, "Cast it to a string or an integer.");
  return path.distribute(owner, (branch) => {
    const indexed = indexInto(branch, key, path);
    if (indexed) return indexed;
    const entries = entriesOf(branch, path).flatMap(([name, value]): [Abstract, Abstract][] => {
      if (isText(type)) return [[known(name), value]];
      return /^(0|-?[1-9]\d*)$/.test(name) && Number.isSafeInteger(Number(name))
        ? [[known(Number(name)), value]]
        : [];
    });
    return lookUp(key, entries, path);
  });
}

export function lookUp(
  key: Abstract,
  entries: readonly (readonly [Abstract, Abstract])[],
  path: Path,
): Abstract {
  const cases = entries.map(([candidate, value]) => ({
    test: () => equals(key, candidate, true, path),
    result: () => value,
  }));
  return path.branch(cases, () => UNDEFINED);
}

/** An object's own members, as a spread sees them. */
export function entriesOf(owner: Abstract, path: Path): [string, Abstract][] {
  if (owner.kind === "record") return [...owner.fields];
  if (owner.kind === "list") return owner.items.map((item, index) => [String(index), item]);
  let names: string[] | undefined;
  if (owner.kind === "expression" && owner.expression.type.kind === "ROW") {
    names = (owner.expression.type as RowType).fields.map(({ name }) => name);
  } else if (owner.kind === "known" && typeof owner.value !== "string") {
    checkReadable(owner.value);
    names = Object.keys(owner.value ?? {});
  }
  return (
    names?.map((name) => [name, member(owner, name, path)]) ??
    cannotLower(`list the members of ${describe(owner)}`)
  );
}

/** What a loop or a spread goes through. It must be known before there are rows. */
export function itemsOf(value: Abstract): readonly Abstract[] {
  if (value.kind === "list") return value.items;
  if (value.kind === "known" && (Array.isArray(value.value) || isSet(value.value) || isMap(value.value))) {
    checkReadable(value.value);
    return Array.from(value.value as Iterable<unknown>, known);
  }
  return cannotLower(
    `go through ${describe(value)}`,
    "Only a list whose length is known at build time can be unrolled. For an array of the row, use reduce, map or unnest.",
  );
}

// A value in TypeScript, where null does not pass through an operator by itself, as it does in SQL.

import { typeName } from "../../plan/type-text.js";
import {
  BYTES,
  childTypes,
  type DataType,
  type Field,
  isBinary,
  isText,
  MAX_LENGTH,
  STRING,
  withNullability,
} from "../../plan/types.js";
import { presentTypeText } from "../source-text.js";
import { atom, type Code, choice, infix, invocation, memberOf, needsSql, RANK, within } from "./code.js";

export interface Term {
  /** It is right while none of the `guards` is null. */
  readonly code: Code;
  /** The values whose being null makes this null. */
  readonly guards: readonly string[];
  /** A spelling that needs no guard, and gives null by itself. */
  readonly unguarded?: Code | undefined;
  /** What the compiler makes of it, which may be wider than SQL's type. */
  readonly type: DataType;
  /** JavaScript would compute with two of these in floating point. */
  readonly isConstant?: boolean;
}

/** A lookup that finds nothing, and the missing side of a join, give undefined. */
const mayBeUndefined = (guard: string): boolean => /\?\.|\.get\(|\[[^"]/.test(guard);

export function isAbsent(guard: string, wanted = true): Code {
  return {
    text: `${guard} ${wanted ? "=" : "!"}=${mayBeUndefined(guard) ? "" : "="} null`,
    rank: RANK.equality,
  };
}

export function closed({ code, guards, unguarded }: Term): Code {
  if (guards.length === 0) return code;
  return (
    unguarded ??
    choice(
      infix(
        guards.map((guard) => isAbsent(guard)),
        "||",
        RANK.or,
      ),
      atom("null"),
      code,
    )
  );
}

export function present(code: Code, type: DataType): Term {
  return { code, guards: [], type };
}

/** For a result that has nulls of its own. */
export function mayBeNull(code: Code, type: DataType): Term {
  const guard = within(code, RANK.atom);
  return { code: atom(`${guard}!`), guards: [guard], unguarded: code, type };
}

/** A column or a field, which TypeScript narrows once it has been tested. */
export function property(owner: string, { name, type }: Field, mayBeMissing = false): Term {
  const guard = memberOf(owner, name, mayBeMissing);
  return {
    code: atom(memberOf(owner, name)),
    guards: type.nullable || mayBeMissing ? [guard] : [],
    unguarded: atom(guard),
    type,
  };
}

/** For an operator or a method, which must be given no null. */
export function guarded(operands: readonly Term[], type: DataType, build: (...codes: Code[]) => Code): Term {
  return {
    code: build(...operands.map(({ code }) => code)),
    guards: [...new Set(operands.flatMap(({ guards }) => guards))],
    isConstant: operands.every(({ isConstant }) => isConstant),
    type,
  };
}

/** For an import, which gives null for null. */
export function passingNull(
  operands: readonly Term[],
  type: DataType,
  build: (...codes: Code[]) => Code,
): Term {
  const isDirect = operands.every(({ guards, unguarded }) => guards.length === 0 || unguarded);
  return {
    ...guarded(operands, type, build),
    isConstant: false,
    unguarded: isDirect ? build(...operands.map(closed)) : undefined,
  };
}

/** A type as `t` spells it. */
export function typeCode(type: DataType): string {
  // Only empty text has this type.
  if (isText(type) && type.length === 0) return typeCode(STRING);
  const hasSpelling = (own: DataType): boolean =>
    !/^(INTERVAL|MULTISET|BITMAP|BINARY|NULL|SYMBOL|OPAQUE)/.test(own.kind) &&
    (own.kind !== "VARBINARY" || own.length === MAX_LENGTH) &&
    !("length" in own && own.length === 0) &&
    childTypes(own).every(hasSpelling);
  return hasSpelling(type) ? presentTypeText(type) : needsSql(`the type ${typeName(type)}`);
}

export function castTerm(term: Term, type: DataType): Term {
  return passingNull([term], type, (code) => invocation("cast", code, typeCode(type)));
}

/** With text and bytes of any length, which no result depends on. */
export function widenedText(type: DataType): DataType {
  if (isText(type) || isBinary(type)) return withNullability(isText(type) ? STRING : BYTES, type.nullable);
  if (type.kind === "ARRAY" || type.kind === "MULTISET")
    return { ...type, element: widenedText(type.element) };
  if (type.kind === "MAP") return { ...type, key: widenedText(type.key), value: widenedText(type.value) };
  return type.kind === "ROW"
    ? { ...type, fields: type.fields.map((field) => ({ ...field, type: widenedText(field.type) })) }
    : type;
}

export function withType(term: Term, type: DataType): Term {
  return typeName(widenedText(term.type)) === typeName(widenedText(type))
    ? term
    : castTerm(term, widenedText(type));
}

export function declaredType(type: DataType): string {
  return typeCode(type) + (type.nullable ? ".nullable()" : "");
}

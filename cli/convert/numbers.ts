// Arithmetic and casts. Whole numbers are BIGINT in TypeScript, so a result is cast where SQL's type matters.

import { mayOverflow } from "../../compiler/expressions/coercion.js";
import type { Call, Expression } from "../../plan/expressions.js";
import { isCall } from "../../plan/expressions.js";
import { commonOf } from "../../plan/functions/declaration.js";
import { call } from "../../plan/functions/index.js";
import { isWidening } from "../../plan/type-rules.js";
import { typeName } from "../../plan/type-text.js";
import {
  asDecimal,
  BIGINT,
  type DataType,
  DOUBLE,
  decimal,
  INT,
  isExactNumber,
  isFloat,
  isInteger,
  isNested,
  isNumber,
  isTemporal,
  isText,
  typesOf,
} from "../../plan/types.js";
import { atom, choice, infix, invocation, RANK, within } from "./code.js";
import { wholeConstant } from "./constants.js";
import type { RowScope, Speller } from "./row-scope.js";
import type { Term } from "./terms.js";
import {
  castTerm,
  closed,
  guarded,
  mayBeNull,
  passingNull,
  present,
  typeCode,
  widenedText,
  withType,
} from "./terms.js";

const ofType = ({ type }: Term): Expression => ({ kind: "INPUT_REF", index: 0, type });

/** Unless one is no constant, JavaScript would compute the result itself. */
function notAllConstant(terms: readonly Term[], { operands }: Call): Term[] {
  return terms.map((term, index) =>
    index === 0 && terms.every(({ isConstant }) => isConstant) ? castTerm(term, operands[0]!.type) : term,
  );
}

function operation(name: string, terms: readonly Term[], type: DataType): Term {
  const operator = /^(MOD|%)$/.test(name) ? "%" : name[0]!;
  return guarded(terms, type, (...codes) =>
    codes.length === 1
      ? { text: `-${within(codes[0]!, RANK.atom)}`, rank: RANK.prefix }
      : infix(codes, operator, /[-+]/.test(operator) ? RANK.sum : RANK.product),
  );
}

export const arithmetic: Speller = (own, scope) => {
  const { name, operands, type } = own;
  if (!operands.every((operand) => isNumber(operand.type))) return undefined;
  const isRing = /^[-+*]$/.test(name);
  if (operands.every((operand) => isInteger(operand.type))) {
    const terms = operands.map((operand) => scope.term(operand));
    if (isRing && type.kind === "INT" && terms.every(({ isConstant }) => isConstant))
      return operation(name, terms, INT);
    const result = operation(name, notAllConstant(terms, own), BIGINT);
    return name[0] === "/" ? guarded([result], BIGINT, (code) => invocation("Math.trunc", code)) : result;
  }
  if (name === "/INT" || isInteger(type)) return undefined;
  if (isFloat(type)) {
    if (!isRing && name !== "/") return undefined;
    const terms = operands.map((operand) =>
      type.kind === "FLOAT" ? withType(scope.exact(operand), type) : floatOperand(operand, scope),
    );
    const needsType = !terms.some((term) => isFloat(term.type) && !term.isConstant);
    const result = operation(
      name,
      needsType ? terms.with(0, castTerm(terms[0]!, DOUBLE)) : terms,
      operands.length === 1 ? terms[0]!.type : DOUBLE,
    );
    return withType(result, type);
  }
  // Below 38 digits a sum or a product is exact, so the types of its operands do not matter.
  const isExact = isRing && !mayOverflow(type);
  const terms = notAllConstant(
    operands.map((operand) => (isExact ? scope.term(operand) : scope.exact(operand))),
    own,
  );
  const result = terms.every((term) => isInteger(term.type))
    ? BIGINT
    : call(name as "+", ...terms.map(ofType)).type;
  return withTypeIfCut(operation(name, terms, result), type);
};

/** A result that SQL rounds, or that overflows there, must do so here too. */
function withTypeIfCut(term: Term, type: DataType): Term {
  return isWidening(term.type, type) || !mayOverflow(type) ? term : withType(term, type);
}

/** Beside a float, any number is taken as a DOUBLE. */
function floatOperand(value: Expression, scope: RowScope): Term {
  const bare =
    isCall(value, "CAST") && value.type.kind === "DOUBLE" && isNumber(value.operands[0]!.type)
      ? value.operands[0]!
      : value;
  return bare.type.kind === "FLOAT" ? scope.exact(bare) : scope.term(bare);
}

function floatOperands(operands: readonly Expression[], scope: RowScope): Term[] {
  const terms = operands.map((value) => floatOperand(value, scope));
  return terms.every(({ isConstant }) => isConstant) ? terms.map((term) => castTerm(term, DOUBLE)) : terms;
}

const cast: Speller = ({ operands: [value], type }, scope) => {
  const term = scope.term(value!);
  if (term.type.kind === "NULL") return mayBeNull(invocation("cast", "null", typeCode(type)), type);
  const keepsValue =
    (isExactNumber(value!.type) && isInteger(type) && isWidening(value!.type, type)) ||
    (isText(value!.type) && type.kind === "VARCHAR" && isWidening(value!.type, type));
  if (keepsValue || (typeName(value!.type) === typeName(type) && !isNested(type)))
    return withType(term, keepsValue ? term.type : type);
  const needsOwnType = !isInteger(value!.type) || !isExactNumber(type);
  return castTerm(
    needsOwnType && !(isInteger(value!.type) && isFloat(type)) ? scope.exact(value!) : term,
    type,
  );
};

const REAL_FUNCTIONS: Readonly<Record<string, string>> = {
  LN: "log",
  POWER: "pow",
  ...Object.fromEntries(
    "EXP LOG2 LOG10 SIN COS TAN ASIN ACOS ATAN ATAN2 SINH COSH TANH"
      .split(" ")
      .map((name) => [name, name.toLowerCase()]),
  ),
};

function real(method: string, operands: readonly Expression[], scope: RowScope): Term {
  return guarded(floatOperands(operands, scope), DOUBLE, (...codes) =>
    invocation(`Math.${method}`, ...codes),
  );
}

/** A method of Math that gives one of its operands, or a number of their type. */
function keepingType(method: string, typeOf: (type: DataType) => DataType = (type) => type): Speller {
  return (own, scope) => {
    if (!own.operands.every(({ type }) => isNumber(type))) return undefined;
    if (method === "min" && isFloat(own.type)) return undefined;
    const terms = notAllConstant(
      own.operands.map((value) => (isInteger(value.type) ? scope.term(value) : scope.exact(value))),
      own,
    );
    const type = commonOf(typesOf(terms));
    return guarded(terms, isInteger(type) ? BIGINT : isFloat(type) ? DOUBLE : typeOf(type), (...codes) =>
      invocation(`Math.${method}`, ...codes),
    );
  };
}

/** Math has none for text and times, of which two are simply compared. */
function extreme(method: string, order: string): Speller {
  return (own, scope) => {
    const isPair = own.operands.length === 2 && (isText(own.type) || isTemporal(own.type));
    if (!isPair) return keepingType(method)(own, scope);
    const terms = own.operands.map((value) => scope.exact(value));
    return guarded(terms, widenedText(own.type), (first, second) =>
      choice(infix([first, second], order, RANK.order), first, second),
    );
  };
}

const whole = (type: DataType): DataType => decimal(asDecimal(type).precision, 0);

function rounding(name: string): Speller {
  return ({ operands: [value, digits], type }, scope) =>
    digits && wholeConstant(digits) === undefined
      ? undefined
      : passingNull([scope.exact(value!)], type, (code) =>
          invocation(name, code, ...(digits ? [String(wholeConstant(digits))] : [])),
        );
}

function formula(build: (...codes: string[]) => string, rank: number): Speller {
  return ({ operands }, scope) =>
    guarded(
      floatOperands(operands, scope).map((term) => withType(term, DOUBLE)),
      DOUBLE,
      (...codes) => ({ text: build(...codes.map((code) => within(code, RANK.product))), rank }),
    );
}

export const numberSpellers: Readonly<Record<string, Speller>> = {
  ...Object.fromEntries(["+", "-", "*", "/", "/INT", "%", "MOD"].map((name) => [name, arithmetic])),
  ...Object.fromEntries(
    Object.entries(REAL_FUNCTIONS).map(([name, method]): [string, Speller] => [
      name,
      ({ operands }, scope) => real(method, operands, scope),
    ]),
  ),
  POWER: ({ operands }, scope) =>
    operands[1]!.kind === "LITERAL" && operands[1]!.value === "0.5"
      ? real("sqrt", operands.slice(0, 1), scope)
      : real("pow", operands, scope),
  LOG: formula(
    (first, second) => (second ? `Math.log(${second}) / Math.log(${first})` : `Math.log(${first})`),
    RANK.product,
  ),
  COT: formula((angle) => `1 / Math.tan(${angle})`, RANK.product),
  DEGREES: formula((angle) => `${angle} * (180 / Math.PI)`, RANK.product),
  RADIANS: formula((angle) => `${angle} * (Math.PI / 180)`, RANK.product),
  PI: () => ({ ...present(atom("Math.PI"), DOUBLE), isConstant: true }),
  E: () => ({ ...present(atom("Math.E"), DOUBLE), isConstant: true }),
  ABS: keepingType("abs"),
  SIGN: keepingType("sign", () => INT),
  FLOOR: keepingType("floor", whole),
  CEIL: keepingType("ceil", whole),
  GREATEST: extreme("max", ">"),
  LEAST: extreme("min", "<"),
  ROUND: rounding("round"),
  TRUNCATE: rounding("truncate"),
  CAST: cast,
  TRY_CAST: ({ operands: [value], type }, scope) =>
    mayBeNull(invocation("tryCast", closed(scope.exact(value!)), typeCode(type)), type),
};

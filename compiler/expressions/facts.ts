import { expressionKey } from "../../plan/expression-text.js";
import { type Expression, operandsOf } from "../../plan/expressions.js";
import { asConjunction, constantTruth, isNull } from "./conditions.js";

/** These are null if any operand is. */
const STRICT = new Set(["=", "<>", "<", "<=", ">", ">=", "SEARCH", "CAST"]);
const NEGATIONS: Readonly<Record<string, string>> = {
  "<>": "=",
  "IS NOT NULL": "IS NULL",
  "IS NOT TRUE": "IS TRUE",
};

/** A condition and its opposite share one key. */
function normalized(condition: Expression, truth: boolean): [Expression, boolean] {
  if (condition.kind !== "CALL") return [condition, truth];
  if (condition.name === "NOT") return normalized(condition.operands[0]!, !truth);
  const positive = NEGATIONS[condition.name];
  return positive ? [{ ...condition, name: positive }, !truth] : [condition, truth];
}

/** What the branches taken so far say about a row. This is how `o.x !== null && o.x > 0` is understood. */
export class Facts {
  private constructor(
    private readonly truths: ReadonlyMap<string, boolean>,
    /** Facts that cannot be taken apart, such as a true OR. */
    private readonly compound: readonly (readonly [Expression, boolean])[],
  ) {}

  static readonly NONE = new Facts(new Map(), []);

  /** Undefined if the condition cannot have that value here. */
  assume(condition: Expression, truth: boolean): Facts | undefined {
    if (this.truthOf(condition) === !truth || constantTruth(asConjunction(condition)) === !truth)
      return undefined;
    const truths = new Map(this.truths);
    const compound = [...this.compound];
    const markPresent = (value: Expression): void => {
      truths.set(expressionKey(isNull(value)), false);
      if (value.kind === "FIELD_ACCESS") markPresent(value.row);
      if (value.kind === "CALL" && STRICT.has(value.name)) value.operands.forEach(markPresent);
    };
    const learn = (written: Expression, writtenTruth: boolean): void => {
      const [fact, value] = normalized(written, writtenTruth);
      truths.set(expressionKey(fact), value);
      if (fact.kind !== "CALL") return;
      if (fact.name === (value ? "AND" : "OR")) for (const part of fact.operands) learn(part, value);
      else if (fact.name === "AND" || fact.name === "OR") compound.push([fact, value]);
      if (fact.name === (value ? "IS TRUE" : "IS NULL")) markPresent(fact.operands[0]!);
      if (fact.name === "IS TRUE" && value) learn(fact.operands[0]!, true);
      if (STRICT.has(fact.name)) markPresent(fact);
      if (fact.name === "CASE" && value && asConjunction(fact) !== fact) learn(asConjunction(fact), true);
    };
    learn(condition, truth);
    const facts = new Facts(truths, compound);
    return compound.some(([fact, value]) => facts.fromParts(fact) === !value) ? undefined : facts;
  }

  isPresent(value: Expression): boolean {
    const test = isNull(value);
    if (this.truthOf(test) === false) return true;
    return this.compound.length > 0 && this.isImplied(test);
  }

  /** As in `o.x === 1 || o.x === 2`, where each alternative needs a value. */
  private isImplied(test: Expression): boolean {
    const plain = new Facts(this.truths, []);
    const implies = (part: Expression, value: boolean): boolean => {
      const facts = plain.assume(part, value);
      return facts === undefined || facts.truthOf(test) === false;
    };
    return this.compound.some(([fact, value]) => operandsOf(fact).every((part) => implies(part, value)));
  }

  private truthOf(condition: Expression): boolean | undefined {
    const [fact, isPositive] = normalized(condition, true);
    const truth = constantTruth(fact) ?? this.truths.get(expressionKey(fact)) ?? this.fromParts(fact);
    return truth === undefined ? undefined : truth === isPositive;
  }

  private fromParts(condition: Expression): boolean | undefined {
    if (condition.kind !== "CALL" || (condition.name !== "AND" && condition.name !== "OR")) return undefined;
    const decisive = condition.name === "OR";
    const parts = condition.operands.map((part) => this.truthOf(part));
    if (parts.includes(decisive)) return decisive;
    return parts.includes(undefined) ? undefined : !decisive;
  }
}

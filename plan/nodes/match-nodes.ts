// MATCH_RECOGNIZE.

import { type Decoded, damaged, dictionary, flag, list, nullable, object, text } from "../codec.js";
import { quote, refuse } from "../diagnostics.js";
import { expression, patternExpression } from "../expression-json.js";
import { type Expression, visit } from "../expressions.js";
import { typesOf } from "../types.js";
import { checkCondition, checkExpression, checkOutput, checkTime, declareNode, pick } from "./declaration.js";
import { checkSort, partitionSpec, sortSpec } from "./specs.js";

const matchSpec = object({
  pattern: patternExpression,
  patternDefinitions: dictionary(patternExpression),
  measures: dictionary(patternExpression),
  after: patternExpression,
  subsets: dictionary(list(text)),
  allRows: flag,
  partition: partitionSpec,
  orderBy: sortSpec,
  interval: nullable(expression),
});
export type MatchSpec = Decoded<typeof matchSpec>;

/** One variable of a pattern, with its quantifier. */
export interface PatternTerm {
  readonly name: string;
  readonly least: number;
  /** Infinity if there is no limit. */
  readonly most: number;
  readonly isReluctant: boolean;
}

/** Stands for all the variables in a reference to a column. */
export const ANY_VARIABLE = "*";

export const MAX_REPETITIONS = 10_000;

function literalText(part: Expression | undefined): string {
  if (part?.kind === "LITERAL" && part.value !== null) return String(part.value);
  return refuse("unsupported", "a group in a pattern is not supported.");
}

export function patternTerms(pattern: Expression): PatternTerm[] {
  if (pattern.kind !== "CALL") return [{ name: literalText(pattern), least: 1, most: 1, isReluctant: false }];
  if (pattern.name === "PATTERN_CONCAT") return pattern.operands.flatMap(patternTerms);
  if (pattern.name !== "PATTERN_QUANTIFIER") return damaged(`its pattern has a call of ${pattern.name}.`);
  const [name, from, to, reluctant] = [0, 1, 2, 3].map((index) => literalText(pattern.operands[index]));
  const [least, most] = [Number(from), Number(to) < 0 ? Number.POSITIVE_INFINITY : Number(to)];
  if (!(least >= 0 && most >= Math.max(least, 1))) damaged(`the quantifier of ${quote(name!)} is empty.`);
  if (Math.max(least, Number(to)) > MAX_REPETITIONS) {
    refuse("limit", `the quantifier of ${quote(name!)} is above the limit of ${MAX_REPETITIONS}.`);
  }
  return [{ name: name!, least, most, isReluctant: reluctant === "true" }];
}

export type SkipStrategy =
  | { readonly to: "PAST_LAST_ROW" | "NEXT_ROW" }
  | { readonly to: "FIRST" | "LAST"; readonly variable: string };

export function skipStrategy({ after }: MatchSpec): SkipStrategy {
  if (after.kind !== "CALL")
    return { to: literalText(after) === "SKIP_TO_NEXT_ROW" ? "NEXT_ROW" : "PAST_LAST_ROW" };
  return { to: after.name === "SKIP TO FIRST" ? "FIRST" : "LAST", variable: literalText(after.operands[0]) };
}

function checkPattern(spec: MatchSpec): void {
  const terms = patternTerms(spec.pattern);
  const names = new Set(terms.map(({ name }) => name));
  if (names.size < terms.length) refuse("unsupported", "a pattern that repeats a variable is not supported.");
  if (terms.every(({ least }) => least === 0))
    refuse("unsupported", "a pattern that can match no rows is not supported.");
  const checkVariable = (name: string): void => {
    if (name !== ANY_VARIABLE && !names.has(name)) damaged(`its pattern has no variable ${quote(name)}.`);
  };
  for (const written of [...spec.patternDefinitions.values(), ...spec.measures.values()]) {
    visit(written, (part) => part.kind === "PATTERN_INPUT_REF" && checkVariable(part.alpha));
  }
  const skip = skipStrategy(spec);
  if ("variable" in skip) checkVariable(skip.variable);
}

export const match = declareNode({
  title: "Match",
  inputs: 1,
  fields: { matchSpec },
  check({ matchSpec: spec }, [input], output) {
    if (spec.allRows) refuse("unsupported", "ALL ROWS PER MATCH is not supported.");
    if (spec.subsets.size > 0) refuse("unsupported", "SUBSET is not supported.");
    checkPattern(spec);
    checkSort(spec.orderBy, input!);
    checkTime(input!, spec.orderBy[0]?.index ?? -1);
    if (
      spec.interval &&
      (spec.interval.kind !== "LITERAL" || spec.interval.type.kind !== "INTERVAL_DAY_TIME")
    ) {
      refuse("unsupported", "WITHIN takes a constant interval of days or less.");
    }
    for (const condition of spec.patternDefinitions.values()) checkCondition(condition, input!);
    const measures = output
      .slice(spec.partition.length)
      .map(({ name }) => spec.measures.get(name) ?? damaged(`it has no measure ${quote(name)}.`));
    for (const measure of measures) checkExpression(measure, input!);
    checkOutput(typesOf([...pick(input!, spec.partition), ...measures]), output);
  },
});

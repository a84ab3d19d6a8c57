// Finds the matches of a pattern in the rows of one key, which it is given in order.

import { quote } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import {
  type MatchSpec,
  patternTerms,
  type SkipStrategy,
  skipStrategy,
} from "../../../plan/nodes/match-nodes.js";
import type { Field } from "../../../plan/types.js";
import type { Setting } from "../../codegen/expression-context.js";
import { js } from "../../codegen/js.js";
import { DataError } from "../../errors.js";
import type { Queue } from "../../state/queue.js";
import { queueField } from "../../state/row-fields.js";
import { type Entry, held, plainField } from "../../state/state.js";
import type { Row } from "../../values/value.js";
import { type Automaton, buildAutomaton, FINAL } from "./automaton.js";
import { compileMatchValues, MatchView } from "./match-code.js";

/** A match, whole or partial: the number of its first row, its state, and how many rows each variable has taken. */
type Attempt = [first: number, state: number, counts: number[]];

/** The rows from the start of the oldest attempt, the number of the first of them, and the attempts, oldest first. */
export const MATCH_FIELDS = [
  queueField(js`rows`),
  plainField(js`first`, 0),
  plainField(js`partial`, () => []),
  plainField(js`whole`, () => []),
];

export class Matcher {
  private readonly automaton: Automaton;
  private readonly variables: readonly string[];
  private readonly conditions: readonly (((view: MatchView) => Row) | undefined)[];
  private readonly measure: (view: MatchView) => Row;
  private readonly skip: SkipStrategy;
  private readonly view = new MatchView();

  constructor(
    spec: MatchSpec,
    measures: readonly Expression[],
    columns: readonly Field[],
    setting: Setting,
    private readonly onMatch: (entry: Entry, measures: Row) => void,
  ) {
    const terms = patternTerms(spec.pattern);
    this.automaton = buildAutomaton(terms);
    this.variables = terms.map(({ name }) => name);
    const scope = { variables: this.variables, columns, setting };
    this.conditions = this.variables.map((name) => {
      const condition = spec.patternDefinitions.get(name);
      return condition && compileMatchValues([condition], scope);
    });
    this.measure = compileMatchValues(measures, scope);
    this.skip = skipStrategy(spec);
  }

  /** The row at which the oldest partial match starts. */
  oldestRow(entry: Entry): Row | undefined {
    const [oldest] = entry.partial as Attempt[];
    return oldest && this.firstRowOf(entry, oldest);
  }

  isEmpty(entry: Entry): boolean {
    return held<Queue<Row>>(entry.rows).size === 0;
  }

  offer(entry: Entry, row: Row, time: number): void {
    const rows = held<Queue<Row>>(entry.rows);
    const fresh: Attempt = [
      (entry.first as number) + rows.size,
      this.automaton.start,
      this.variables.map(() => 0),
    ];
    rows.push(row);
    const partial: Attempt[] = [];
    const whole = entry.whole as Attempt[];
    for (const attempt of [...(entry.partial as Attempt[]), fresh])
      this.extend(entry, attempt, time, partial, whole);
    entry.partial = partial;
    whole.sort(([a], [b]) => a - b);
    this.emitFinalMatches(entry, time);
  }

  /** Gives up the partial matches whose first row fails a test. */
  abandon(entry: Entry, isLive: (firstRow: Row) => boolean, time: number): void {
    const partial = entry.partial as Attempt[];
    if (partial.length === 0 || isLive(this.firstRowOf(entry, partial[0]!))) return;
    entry.partial = partial.filter((attempt) => isLive(this.firstRowOf(entry, attempt)));
    this.emitFinalMatches(entry, time);
  }

  private firstRowOf(entry: Entry, [first]: Attempt): Row {
    return held<Queue<Row>>(entry.rows).at(first - (entry.first as number))!;
  }

  private look(entry: Entry, [first, , counts]: Attempt, time: number): void {
    const { view } = this;
    view.rows = held(entry.rows);
    view.first = first - (entry.first as number);
    view.counts = counts;
    view.trying = -1;
    view.time = time;
  }

  private accepts(variable: number | undefined): boolean {
    if (variable === undefined) return false;
    this.view.trying = variable;
    const condition = this.conditions[variable];
    return !condition || condition(this.view)[0] === true;
  }

  /** Adds each way in which an attempt can take the newest row. */
  private extend(entry: Entry, attempt: Attempt, time: number, partial: Attempt[], whole: Attempt[]): void {
    const [first, start, counts] = attempt;
    this.look(entry, attempt, time);
    for (
      let at: number | undefined = start;
      at !== undefined && at !== FINAL;
      at = this.automaton.states[at]!.otherwise
    ) {
      const { variable, next, unless } = this.automaton.states[at]!;
      if (this.accepts(unless)) return;
      if (!this.accepts(variable)) continue;
      const extended: Attempt = [first, next, counts.with(variable, counts[variable]! + 1)];
      if (next !== FINAL) partial.push(extended);
      if (this.canEnd(next)) whole.push(extended);
    }
  }

  private canEnd(state: number | undefined): boolean {
    if (state === undefined || state === FINAL) return state === FINAL;
    const { otherwise, unless } = this.automaton.states[state]!;
    return otherwise !== undefined && !this.accepts(unless) && this.canEnd(otherwise);
  }

  /** Emits the matches that no earlier partial match can displace, and lets go of the rows that nothing needs. */
  private emitFinalMatches(entry: Entry, time: number): void {
    const oldest = (attempts: Entry["rows"] | undefined): number =>
      (attempts as Attempt[])[0]?.[0] ?? Number.POSITIVE_INFINITY;
    while ((entry.whole as Attempt[]).length > 0 && oldest(entry.whole) <= oldest(entry.partial)) {
      this.look(entry, (entry.whole as Attempt[])[0]!, time);
      const resumeAt = (entry.first as number) + this.resumePosition();
      this.onMatch(entry, this.measure(this.view));
      entry.partial = (entry.partial as Attempt[]).filter(([first]) => first >= resumeAt);
      entry.whole = (entry.whole as Attempt[]).filter(([first]) => first >= resumeAt);
    }
    const rows = held<Queue<Row>>(entry.rows);
    const needed = Math.min(oldest(entry.partial), oldest(entry.whole));
    for (; rows.size > 0 && (entry.first as number) < needed; (entry.first as number)++) rows.shift();
  }

  /** Where the next match may start, after the one in view. */
  private resumePosition(): number {
    const { view, skip } = this;
    if (!("variable" in skip)) return view.first + (skip.to === "NEXT_ROW" ? 1 : view.lengthOf(-1));
    const variable = this.variables.indexOf(skip.variable);
    const length = view.lengthOf(variable);
    const position = view.startOf(variable) + (skip.to === "FIRST" ? 0 : length - 1);
    if (length > 0 && position > view.first) return position;
    const why = length === 0 ? "took no row" : "is the first row of the match";
    throw new DataError(
      `cannot skip to ${skip.to} ${quote(skip.variable)}, which ${why}.`,
      "Choose another AFTER MATCH SKIP.",
    );
  }
}

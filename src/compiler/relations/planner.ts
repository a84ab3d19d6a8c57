// Turns a pipeline's recorded steps into nodes, and reports the mistakes in all of them at once.
import { type Diagnostic, locatedAt, Refusal, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import type { Expression } from "../../plan/expressions.js";
import { inOrder, type Plan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { FLINK_VERSION } from "../../plan/plan-json.js";
import { tableName } from "../../plan/tables.js";
import type { InsertData, Step } from "../../sdk/steps.js";
import { and, constantTruth, isNull, not } from "../lowering/conditions.js";
import { Facts } from "../lowering/facts.js";
import { type Columns, lowerColumns, lowerCondition } from "../lowering/lower.js";
import { aggregate } from "./aggregate.js";
import type { Pins, PlanningContext } from "./context.js";
import { join } from "./join.js";
import { match } from "./match.js";
import { over } from "./over.js";
import { deduplicate, sortByTime, topN } from "./ranks.js";
import { indexOfColumn, namesOf, pickColumns, project, type Relation, rowOfRelation } from "./relation.js";
import { distinct, setOperation } from "./sets.js";
import { prepareWrite, sinkNode, type Write } from "./sink.js";
import { source } from "./source.js";
import { alike, combine } from "./union.js";
import { unnest } from "./unnest.js";
import { windowRows } from "./window-rows.js";

const MAX_STEPS = 1000;

export function planInserts(inserts: readonly InsertData[], context: PlanningContext): Plan {
  const planner = new Planner(context);
  const writes = inserts.flatMap((insert) =>
    planner.attempt(insert.at, () => prepareWrite(insert, planner.relation(insert.input), context)),
  );
  const byTable = new Map<string, Write[]>();
  for (const write of writes)
    byTable.set(tableName(write.table), [...(byTable.get(tableName(write.table)) ?? []), write]);
  // In name order, so that reordering sinks changes nothing.
  const sinks: PlanNode[] = [...byTable.keys()].sort().flatMap((name) => {
    const group = byTable.get(name)!;
    return planner.attempt(group[0]!.insert.at, () => sinkNode(group, context));
  });
  if (planner.diagnostics.length > 0) throw new Refusal(planner.diagnostics);
  return { flinkVersion: FLINK_VERSION, nodes: inOrder(sinks) };
}

class Planner {
  readonly diagnostics: Diagnostic[] = [];
  private readonly planned = new Map<Step, Relation>();

  constructor(private readonly context: PlanningContext) {}

  /** Gives one result, or none if `work` is refused. */
  attempt<T>(at: SourceLocation | undefined, work: () => T): T[] {
    try {
      return [locatedAt(at, work)];
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const known = new Set(this.diagnostics.map((diagnostic) => JSON.stringify(diagnostic)));
      this.diagnostics.push(
        ...error.diagnostics.filter((diagnostic) => !known.has(JSON.stringify(diagnostic))),
      );
      return [];
    }
  }

  relation(step: Step, pins: Pins = {}, depth = 0): Relation {
    if (depth > MAX_STEPS) refuse("limit", `the job has a chain of more than ${MAX_STEPS} steps.`);
    const isPinned = pins.id !== undefined || pins.retention !== undefined;
    const relation =
      (!isPinned && this.planned.get(step)) || locatedAt(step.at, () => this.plan(step, pins, depth + 1));
    if (!isPinned) this.planned.set(step, relation);
    return relation;
  }

  private plan(step: Step, pins: Pins, depth: number): Relation {
    if (step.kind === "table") return source(step, pins, this.context);
    const { context } = this;
    const planned = (input: Step): Relation => this.relation(input, {}, depth);
    switch (step.kind) {
      case "aggregate":
        return aggregate(step, planned(step.input), pins, context);
      case "unionAll":
        return combine(alike(planned(step.input), planned(step.other), step.at), step.at);
      case "union":
      case "intersect":
      case "except":
        return setOperation(step, planned(step.input), planned(step.other), pins, context);
      case "distinct":
        return distinct(step, planned(step.input), pins, context);
      case "join":
        return join(step, [planned(step.input), planned(step.other)], pins, context);
      case "topN":
        return topN(step, planned(step.input), pins, context);
      case "deduplicate":
        return deduplicate(step, planned(step.input), pins, context);
      case "orderBy":
        return sortByTime(step, planned(step.input), pins);
      case "over":
        return over(step, planned(step.input), pins);
      case "match":
        return match(step, planned(step.input), pins);
      case "windowRows":
        return windowRows(step, this.relation(step.input, pins, depth));
      case "unnest":
        return unnest(step, this.relation(step.input, pins, depth));
      case "id":
        checkPin(step, pins.id);
        return this.relation(step.input, { ...pins, id: step.id }, depth);
      case "ttl":
        checkPin(step, pins.retention);
        return this.relation(step.input, { ...pins, retention: step.retention }, depth);
      default:
        return reshape(step, this.relation(step.input, pins, depth));
    }
  }
}

const KEEP_NOTHING: readonly Step["kind"][] = [
  "where",
  "whereNotNull",
  "select",
  "extend",
  "drop",
  "unnest",
  "windowRows",
  "id",
  "ttl",
];

/** Why a step's state cannot be given a ttl of its own. */
function withoutRetention(step: Step): [what: string, why: string] | undefined {
  const isWindowed =
    (step.kind === "aggregate" && step.window) ||
    ("perWindow" in step && step.perWindow) ||
    (step.kind === "join" && step.timing.kind === "window");
  if (isWindowed) return ["a window", "Its state is freed when it closes."];
  if (step.kind === "orderBy" || (step.kind === "join" && step.timing.kind === "interval"))
    return ["this step", "It frees each row when its time has passed."];
  if (step.kind === "match") return ["a pattern", "Bound it with within."];
  const takesJobs = step.kind === "over" || (step.kind === "join" && step.timing.kind === "temporal");
  return takesJobs
    ? ["this step", "Flink's plans have no place for one here. Set table.exec.state.ttl for the job."]
    : undefined;
}

/** `.id()` and `.ttl()` reach back to the last stateful step. Only `.id()` straight after a table names that. */
function checkPin(pin: Step & { kind: "id" | "ttl" }, later: unknown): void {
  if (later !== undefined) refuse(`duplicate-${pin.kind}`, `this step's state is given a ${pin.kind} twice.`);
  let holder = pin.input;
  while ("input" in holder && KEEP_NOTHING.includes(holder.kind)) holder = holder.input;
  if (
    (holder.kind === "table" || holder.kind === "unionAll") &&
    !(pin.kind === "id" && pin.input.kind === "table")
  ) {
    refuse(`misplaced-${pin.kind}`, `.${pin.kind}() has no state to act on here.`, {
      hint: "Put it after an aggregate, a join or another step that keeps state.",
    });
  }
  const [what, hint] = (pin.kind === "ttl" && withoutRetention(holder)) || [];
  if (what) refuse("misplaced-ttl", `${what} takes no ttl.`, { hint });
}

function reshape(
  step: Step & { kind: "where" | "whereNotNull" | "select" | "extend" | "drop" },
  input: Relation,
): Relation {
  const row = rowOfRelation(input);
  const withColumns = (columns: Columns): Relation =>
    columns.size > 0
      ? project(input, columns, step.at)
      : refuse("no-columns", "this step leaves no columns.");
  switch (step.kind) {
    case "where":
      return filter(input, lowerCondition(step.predicate, row), step.at);
    case "whereNotNull": {
      const tests = [...pickColumns(input, step.columns).values()].map(({ expression }) =>
        not(isNull(expression)),
      );
      return filter(input, and(...tests), step.at);
    }
    case "select":
      return withColumns(
        typeof step.columns === "function"
          ? lowerColumns(step.columns, row)
          : pickColumns(input, step.columns),
      );
    case "extend":
      return withColumns(new Map([...row, ...lowerColumns(step.columns, row)]));
    case "drop": {
      const dropped = step.columns.map((name) => indexOfColumn(input, name));
      return withColumns(
        pickColumns(
          input,
          namesOf(input).filter((_, index) => !dropped.includes(index)),
        ),
      );
    }
  }
}

/** The columns that the condition rules null out of are known to be present after it. */
function filter(input: Relation, condition: Expression, at: SourceLocation | undefined): Relation {
  const facts = Facts.NONE.assume(condition, true);
  const columns = [...rowOfRelation(input)].map(([name, value]) => {
    const isPresent = value.isPresent || (facts?.isPresent(value.expression) ?? true);
    return [name, { ...value, isPresent }] as const;
  });
  return project(input, columns, at, constantTruth(condition) ? undefined : condition);
}

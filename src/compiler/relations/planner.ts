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
import { indexOfColumn, namesOf, pickColumns, project, type Relation, rowOfRelation } from "./relation.js";
import { prepareWrite, sinkNode, type Write } from "./sink.js";
import { source } from "./source.js";
import { unionAll } from "./union.js";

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
    switch (step.kind) {
      case "table":
        return source(step, pins, this.context);
      case "aggregate":
        return aggregate(step, this.relation(step.input, {}, depth), pins, this.context);
      case "unionAll":
        return unionAll(this.relation(step.input, {}, depth), this.relation(step.other, {}, depth), step.at);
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

/** `.id()` and `.ttl()` reach back to the last aggregate. Only `.id()` straight after a table names that. */
function checkPin(pin: Step & { kind: "id" | "ttl" }, later: unknown): void {
  if (later !== undefined) refuse(`duplicate-${pin.kind}`, `this step's state is given a ${pin.kind} twice.`);
  let holder = pin.input;
  while (holder.kind !== "table" && holder.kind !== "aggregate" && holder.kind !== "unionAll")
    holder = holder.input;
  if (holder.kind !== "aggregate" && !(pin.kind === "id" && pin.input.kind === "table")) {
    refuse(`misplaced-${pin.kind}`, `.${pin.kind}() has no state to act on here.`, {
      hint: "Put it after an aggregate.",
    });
  }
  if (pin.kind === "ttl" && holder.kind === "aggregate" && holder.window) {
    refuse("misplaced-ttl", "a window takes no ttl.", { hint: "Its state is freed when it closes." });
  }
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

// Turns a pipeline's recorded steps into nodes, and reports the mistakes in all of them at once.

import {
  type Diagnostic,
  locatedAt,
  Refusal,
  refuse,
  type SourceLocation,
} from "../../../plan/diagnostics.js";
import { columnsOf, inOrder, type Plan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { checkSinkMode } from "../../../plan/sink-modes.js";
import { isProcessingTime } from "../../../plan/types.js";
import type { InsertData, Step } from "../../../sdk/steps.js";
import type { Pins } from "../../relations/context.js";
import { sortByTime } from "../../relations/ranks.js";
import { inMode, placeText, type Relation } from "../../relations/relation.js";
import { distinct, setOperation } from "../../relations/sets.js";
import { byTable, sinkNode } from "../../relations/sink.js";
import { combine } from "../../relations/union.js";
import { windowRows } from "../../relations/window-rows.js";
import type { StepContext } from "./context.js";
import {
  planAggregate,
  planDeduplicate,
  planMatch,
  planOver,
  planProcess,
  planTopN,
  windowOf,
} from "./groups.js";
import { lookedUp, matchedByName, planJoin, planLookupJoin } from "./joins.js";
import { checkPin } from "./pins.js";
import { planLateralJoin, planUnnest, reshape } from "./reshape.js";
import { sortFields } from "./rows.js";
import { planSql } from "./sql.js";
import { planInsert, planTable, planValues } from "./tables.js";

const MAX_STEPS = 1000;

export function planInserts(inserts: readonly InsertData[], context: StepContext): Plan {
  const planner = new Planner(context);
  const writes = inserts.flatMap((insert) =>
    planner.attempt(insert.at, () => planInsert(insert, planner.relation(insert.input), context)),
  );
  const sinks = byTable(writes).flatMap((group) =>
    planner.attempt(group[0]!.at, () => sinkNode(group, context)),
  );
  const nodes = inOrder<PlanNode>(sinks);
  for (const sink of sinks) planner.attempt(sink.origin?.[0], () => checkSinkMode(sink, nodes));
  if (planner.diagnostics.length > 0) throw new Refusal(planner.diagnostics);
  return { flinkVersion: context.options.get("millrace.flink-version"), nodes };
}

const TAKES_ROWS_BACK = /^(aggregate|join|topN|distinct|union|intersect(All)?|except(All)?)$/;

class Planner {
  readonly diagnostics: Diagnostic[] = [];
  private readonly updatesOf = new Map<Step, Relation["updates"]>();
  private readonly planned = new Map<Step, Relation>();

  constructor(private readonly context: StepContext) {}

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
      (!isPinned && this.planned.get(step)) ||
      locatedAt(step.at, () => this.inMode(this.plan(step, pins, depth + 1)));
    if (isPinned || !this.planned.has(step)) this.warnOfExpiry(step, pins);
    this.updatesOf.set(step, relation.updates);
    if (!isPinned) this.planned.set(step, relation);
    return relation;
  }

  /** A temporal join keeps versions by key itself, and needs the time at which each change was logged. */
  private versions(step: Step, depth: number): Relation {
    const usual = this.relation(step, {}, depth);
    if (!usual.updates?.isLogged || !usual.versionKey) return usual;
    return new Planner({ ...this.context, keepsLogAsItIs: true }).relation(step, {}, depth);
  }

  private warnOfExpiry(
    step: Step,
    { retention = this.context.options.get("table.exec.state.ttl") }: Pins,
  ): void {
    if (retention === 0 || !TAKES_ROWS_BACK.test(step.kind)) return;
    const inputs = ["input" in step && step.input, "other" in step && step.other];
    const [updates] = inputs.flatMap((input) => (input && this.updatesOf.get(input)) || []);
    if (!updates) return;
    this.context.warnings.push({
      severity: "warning",
      code: "ttl-over-updates",
      location: step.at,
      message: `this step forgets idle keys, but the ${updates.step} at ${placeText(updates.at)} may take a row back after that, and so cancel a row that came since.`,
      hint: "Leave out the ttl, or make it longer than any row can stay unchanged.",
    });
  }

  private inMode(relation: Relation): Relation {
    if (!this.context.isBatch) return relation;
    if (columnsOf(relation.node).some(({ type }) => isProcessingTime(type)))
      refuse("unsupported", "processing time is not supported in batch mode.", { hint: "Use now()." });
    return inMode(relation, this.context);
  }

  private plan(step: Step, pins: Pins, depth: number): Relation {
    if (step.kind === "table") return planTable(step, pins, this.context);
    if (step.kind === "values") return planValues(step);
    const { context } = this;
    const planned = (input: Step): Relation => this.relation(input, {}, depth);
    switch (step.kind) {
      case "sql":
        return planSql(
          step,
          (input, reading) =>
            reading === "lookup"
              ? lookedUp(input, context)
              : reading === "rows"
                ? planned(input)
                : this.versions(input, depth),
          pins,
          context,
        );
      case "aggregate":
        return planAggregate(step, planned(step.input), pins, context);
      case "unionAll":
        return combine(matchedByName(planned(step.input), planned(step.other), step.at), step.at);
      case "union":
      case "intersect":
      case "except":
      case "intersectAll":
      case "exceptAll":
        return setOperation(
          step.kind,
          matchedByName(planned(step.input), planned(step.other), step.at),
          step.at,
          pins,
          context,
        );
      case "distinct":
        return distinct(planned(step.input), step.at, pins, context);
      case "join":
        return planJoin(
          step,
          [
            planned(step.input),
            step.timing.kind === "temporal" ? this.versions(step.other, depth) : planned(step.other),
          ],
          pins,
          context,
        );
      case "lookupJoin":
        return planLookupJoin(step, this.relation(step.input, pins, depth), context);
      case "topN":
        return planTopN(step, planned(step.input), pins, context);
      case "deduplicate":
        return planDeduplicate(step, planned(step.input), pins, context);
      case "orderBy": {
        const input = planned(step.input);
        return sortByTime(input, sortFields(input, step.keys), step.at, pins);
      }
      case "over":
        return planOver(step, planned(step.input), pins);
      case "match":
        return planMatch(step, planned(step.input), pins);
      case "process":
        return planProcess(step, planned(step.input), pins);
      case "windowRows": {
        const input = this.relation(step.input, pins, depth);
        return windowRows(input, windowOf(input, step.window), step.at);
      }
      case "unnest":
        return planUnnest(step, this.relation(step.input, pins, depth));
      case "lateralJoin":
        return planLateralJoin(step, this.relation(step.input, pins, depth));
      case "id":
        checkPin(step, pins.id);
        return this.relation(step.input, { ...pins, id: step.id }, depth);
      case "ttl":
        checkPin(step, pins.retention);
        if (context.isBatch)
          context.warnings.push({
            severity: "warning",
            code: "idle-ttl",
            message: "a ttl has no effect in batch mode.",
            location: step.at,
          });
        return this.relation(step.input, { ...pins, retention: step.retention }, depth);
      default:
        return reshape(step, this.relation(step.input, pins, depth));
    }
  }
}

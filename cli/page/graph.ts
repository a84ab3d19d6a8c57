// A plan as it is shown to a person.

import type { BuiltJob } from "../../plan/built-job.js";
import type { SourceLocation } from "../../plan/diagnostics.js";
import { columnsOf } from "../../plan/graph.js";
import { locationsOf } from "../../plan/manifest.js";
import { detailsOf } from "../../plan/node-text.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { normalize } from "../../plan/normalize.js";
import { declarationOf } from "../../plan/plan-json.js";
import { describeState, stateOf } from "../../plan/state/description.js";
import { type Growth, growthOf } from "../../plan/state/growth.js";
import { inWordsOf, judgeState, stateTitle, type Verdict } from "../../plan/state/verdicts.js";
import { typeName } from "../../plan/type-text.js";
import { isTimeAttribute } from "../../plan/types.js";
import { updatingNodes } from "./changes.js";

export interface ExplainedNode {
  readonly id: number;
  readonly type: string;
  readonly title: string;
  readonly details: readonly string[];
  readonly inputs: readonly number[];
  readonly columns: readonly { name: string; type: string; nullable: boolean; timeAttribute: boolean }[];
  readonly changes: "appends" | "updates";
  readonly source: readonly SourceLocation[];
  readonly state: (Growth & { readonly name: string }) | null;
  /** It is there for Flink's sake, such as an exchange or the filter of a header. */
  readonly isPlumbing?: true | undefined;
  /** What an edit does to its state. */
  readonly verdict?: Pick<Verdict, "verdict" | "reason" | "remedy"> | undefined;
}

/** State that an edit does not keep. `id` is that of its node, unless it is dropped. */
interface Loss extends Pick<Verdict, "verdict" | "reason" | "remedy"> {
  readonly id: number | undefined;
  readonly name: string;
  readonly title: string;
  readonly places: string;
}

export interface Graph {
  /** Only beside an older plan. */
  readonly losses?: readonly Loss[] | undefined;
  readonly name: string;
  readonly nodes: readonly ExplainedNode[];
  /** The state of an older plan that no node has any more. */
  readonly dropped: readonly string[];
}

export function placesOf({ source }: Pick<ExplainedNode, "source">): string {
  return [...new Set(source.map(({ file, line }) => `${file}:${line}`))].join(", ");
}

/** With `old`, each node that has state has a verdict. Null is for a job that is new. */
export function graphOf(job: BuiltJob, name: string, old?: BuiltJob | null): Graph {
  const verdicts =
    old === undefined ? [] : inWordsOf(job.manifest, judgeState(old ? stateOf(old) : [], stateOf(job)));
  const nodes = explainNodes(job).map((node) => {
    const found = verdicts.find(({ after }) => after !== undefined && after.name === node.state?.name);
    return found
      ? { ...node, verdict: { verdict: found.verdict, reason: found.reason, remedy: found.remedy } }
      : node;
  });
  const dropped = verdicts.flatMap(({ before, after }) =>
    after ? [] : `${before!.name}, ${stateTitle(before!)}`,
  );
  const oldNodes = old ? explainNodes(old) : [];
  const losses = verdicts
    .filter(({ verdict }) => verdict !== "kept" && verdict !== "new")
    .map(({ verdict, reason, remedy, before, after }): Loss => {
      const state = after ?? before!;
      const node = (after ? nodes : oldNodes).find((own) => own.state?.name === state.name);
      const places = node ? placesOf(node) : "";
      return {
        verdict,
        reason,
        remedy,
        id: after && node?.id,
        name: state.name,
        title: stateTitle(state),
        places: after || !places ? places : `${places} of the old job`,
      };
    });
  return { name, nodes, dropped, losses: old === undefined ? undefined : losses };
}

export function explainNodes({ plan, manifest }: BuiltJob): ExplainedNode[] {
  const states = new Map(
    [...describeState(normalize(plan))].map(([node, state]) => [
      node.id,
      { name: state.name, ...growthOf(node, state) },
    ]),
  );
  const updating = updatingNodes(plan);
  const run = new Set(normalize(plan).nodes.map(({ id }) => id));
  const isPlumbing = ({ id, type, inputs }: PlanNode): boolean =>
    inputs.length === 1 && (!run.has(id) || /-(exchange|mini-batch-assigner|drop-update-before)_/.test(type));
  return plan.nodes.map((node) => ({
    id: node.id,
    type: node.type,
    title: declarationOf(node.type).title,
    details: detailsOf(node),
    inputs: node.inputs.map(({ id }) => id),
    columns: columnsOf(node).map(({ name, type }) => ({
      name,
      type: typeName(type),
      nullable: type.nullable,
      timeAttribute: isTimeAttribute(type),
    })),
    changes: updating.has(node) ? "updates" : "appends",
    source: locationsOf(manifest, node.id),
    state: states.get(node.id) ?? null,
    isPlumbing: isPlumbing(node) || undefined,
  }));
}

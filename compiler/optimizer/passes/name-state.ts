// Gives each node that holds state its identity, as the uid that Flink files the state under.
import { type Diagnostic, Refusal } from "../../../plan/diagnostics.js";
import { type Plan, transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { normalize } from "../../../plan/normalize.js";
import {
  defaultName,
  describeState,
  layoutHash,
  type StateDescription,
} from "../../../plan/state/description.js";
import { givenName, STATE_NAME, UID_FORMAT, uidFormat } from "../../../plan/state-names.js";
import { placeText } from "../../relations/relation.js";

interface Named {
  readonly node: PlanNode;
  readonly state: StateDescription;
}

/** `previous` is the state of the plan that this one replaces. It tells which of two namesakes is the newcomer. */
export function nameState(draft: Plan, previous: readonly StateDescription[], isBatch: boolean): Plan {
  // Numbers let a normalised node be traced to the one that it stands for.
  let count = 0;
  const plan = transformPlan(draft, (node) => ({ ...node, id: count++ }));
  const holders = new Map<string, Named[]>();
  const formats = new Map<number, string>();
  for (const [node, state] of describeState(normalize(plan))) {
    let name = givenName(node) ?? defaultName(node, state);
    // A batch job's state need not outlive an edit, so namesakes are simply told apart.
    while (isBatch && !givenName(node) && holders.has(name)) name += "-2";
    holders.set(name, [...(holders.get(name) ?? []), { node, state }]);
    // A number adopts a Flink job's uid, which has no layout in it.
    formats.set(node.id, uidFormat(name, STATE_NAME.test(name) ? layoutHash(state) : undefined));
  }
  const clashes = [...holders].flatMap(([name, namesakes]) => clash(name, namesakes, previous));
  if (clashes.length > 0) throw new Refusal(clashes);
  return transformPlan(plan, (node) => {
    const format = formats.get(node.id);
    return format ? { ...node, configuration: new Map([...node.configuration, [UID_FORMAT, format]]) } : node;
  });
}

function clash(
  name: string,
  namesakes: readonly Named[],
  previous: readonly StateDescription[],
): Diagnostic[] {
  const before = previous.find((state) => state.name === name);
  const seniority = ({ state }: Named): number =>
    2 * Number(state.sinks.some((sink) => before?.sinks.includes(sink))) +
    Number(String(state.filters) === String(before?.filters));
  const line = ({ node }: Named): number => node.origin?.[0]?.line ?? 0;
  const [incumbent, ...newcomers] = namesakes.toSorted(
    (a, b) => seniority(b) - seniority(a) || line(a) - line(b),
  );
  const other = placeText(incumbent!.node.origin?.[0]);
  return newcomers.map(({ node }) => {
    const isNamed = givenName(node) !== undefined || givenName(incumbent!.node) !== undefined;
    return {
      severity: "error",
      code: "same-identity",
      location: node.origin?.[0],
      message: isNamed
        ? `the id "${name}" is taken, by the step at ${other}.`
        : `this step has the same keys and results as the one at ${other}, so their state cannot be told apart.`,
      hint: isNamed
        ? "Give each its own."
        : 'Filters are no part of an identity. Name this one, with .id("…").',
    };
  });
}

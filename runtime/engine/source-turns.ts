// Decides which sources are read in a round, so that those whose rows meet stay in step by event time.
import { inOrder } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { Source } from "../operators/roles.js";

export class SourceTurns {
  /** For each source, the others that feed a step with it. */
  private readonly partners = new Map<PlanNode, Set<PlanNode>>();

  constructor(stages: readonly Stage[]) {
    for (const { node } of stages.filter((stage) => stage.node.inputs.length > 1)) {
      const sources = inOrder<PlanNode>([node]).filter(({ inputs }) => inputs.length === 0);
      for (const source of sources)
        this.partners.set(source, new Set([...(this.partners.get(source) ?? []), ...sources]));
    }
  }

  /** Polls each source once, except one that is ahead of a partner which has more to read. Says whether any has. */
  async round(
    sources: Iterable<Stage<Source>>,
    poll: (source: Stage<Source>) => Promise<boolean>,
  ): Promise<boolean> {
    const timeOf = ({ node, origin }: Stage): number =>
      origin.options && this.partners.has(node) ? origin.sent : Number.NEGATIVE_INFINITY;
    const waiting = [...sources].map((source) => ({ source, time: timeOf(source) }));
    const holding: typeof waiting = [];
    let isBusy = false;
    for (const turn of waiting.sort((a, b) => Number(a.time > b.time) - Number(a.time < b.time))) {
      const { node, origin } = turn.source;
      const isAhead = holding.some(
        ({ source, time }) => time < turn.time && this.partners.get(node)!.has(source.node),
      );
      const hasMore = !isAhead && (await poll(turn.source));
      origin.isBusy = isAhead || hasMore;
      isBusy ||= hasMore;
      if (Number.isFinite(turn.time) && (hasMore || (!isAhead && origin.hasBacklog()))) holding.push(turn);
    }
    return isBusy;
  }
}

import { expect, test } from "vitest";
import { updatingNodes } from "../../../cli/page/changes.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { caseNames, planPath } from "../../conformance/corpus.js";

test("a sink's input is shown to update where Flink's planner says that it does", async () => {
  const wrong = [];
  let updating = 0;
  for (const name of caseNames().filter((own) => !/^(expr-|more-t|flink-)/.test(own))) {
    const { plan } = await loadBuiltJob(planPath(name));
    const nodes = updatingNodes(plan);
    for (const sink of plan.nodes.filter(
      (node) => "inputChangelogMode" in node && "dynamicTableSink" in node,
    )) {
      updating += Number(nodes.has(sink));
      if (nodes.has(sink) !== nodes.has(sink.inputs[0]!)) wrong.push(name);
    }
  }
  expect(wrong).toEqual([]);
  expect(updating).toBeGreaterThan(30);
});

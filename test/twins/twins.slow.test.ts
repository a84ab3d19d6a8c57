import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { typeCheck } from "../../compiler/typescript/load/type-check.js";
import type { BuiltJob } from "../../plan/built-job.js";
import type { Plan } from "../../plan/graph.js";
import { normalize } from "../../plan/normalize.js";
import { readPlan } from "../../plan/plan-json.js";
import { launch } from "../../runtime/engine/launch.js";
import { CORPUS, faultIn, planPath, recordingOf } from "../conformance/corpus.js";
import { RecordingHost } from "../support/project.js";
import { sample } from "../support/sampling.js";
import { BACKENDS, runStepwise } from "../support/stepping.js";
import { alsoInBatch, compileTwin, TWINS, topicFiles, twinNames } from "./twins.js";

beforeAll(() => process.chdir(CORPUS));

async function runOf(job: BuiltJob) {
  const host = new RecordingHost();
  await (await launch(job, { host })).done;
  return { status: 0, stdout: host.stdout, stderr: host.stderr };
}

/** What a planner has to work out for itself. */
function decisionsIn(plan: Plan) {
  return normalize(plan)
    .nodes.flatMap((node) => {
      if ("rankStrategy" in node) return `rank ${node.rankStrategy.type}`;
      if (node.type === "stream-exec-group-aggregate_1")
        return node.needRetraction ? "aggregate retracts" : [];
      if (node.type === "stream-exec-join_1")
        return `join keys ${Boolean(node.leftUpsertKeys?.length)} ${Boolean(node.rightUpsertKeys?.length)}`;
      if (node.type !== "stream-exec-sink_1") return [];
      return `sink ${node.inputChangelogMode.length > 1 ? "updates" : "appends"} ${node.requireUpsertMaterialize}`;
    })
    .sort();
}

const PLANNED_OTHERWISE = [
  // Flink takes distinct rows for updating ones, though they only append.
  /^sets\/(distinct|union|intersect)$/,
  // Flink splits the aggregate, keeps a sink for each insert, and gives the one row of an aggregate an empty key.
  /distinct-split|two-inserts-one-sink|join\/scalar-subquery/,
];

test("every twin type-checks", () => {
  expect(() => typeCheck(topicFiles.map((file) => join(TWINS, file)))).not.toThrow();
});

test.each(twinNames)("%s gives the recorded rows, and is planned as Flink plans it", async (name) => {
  const { job } = await compileTwin(name);
  expect(faultIn(await runOf(job), recordingOf(name))).toBeUndefined();
  if (!PLANNED_OTHERWISE.some((names) => names.test(name)))
    expect(decisionsIn(job.plan)).toEqual(decisionsIn(readPlan(readFileSync(planPath(name), "utf8"))));
});

test.each(sample(alsoInBatch, 25))("%s gives the same table in batch mode", async (name) => {
  const { job } = await compileTwin(name, { "execution.runtime-mode": "BATCH" });
  const run = await runOf(job);
  expect(faultIn(run, { ...recordingOf(name), ordered: false })).toBeUndefined();
  expect(run.stdout).not.toMatch(/^-|^\+U/m);
});

test.each(sample(twinNames, 12))("%s gives them too when restored at every record", async (name) => {
  const { job } = await compileTwin(name);
  expect(
    faultIn(await runStepwise(job, {}, Object.values(BACKENDS)), { ...recordingOf(name), ordered: false }),
  ).toBeUndefined();
});

// An unchanged job keeps its state identities. Lines may be added to this file, and none may change.
test("the twins keep their identities", async () => {
  const lines: string[] = [];
  for (const name of twinNames.filter((twin) => !twin.startsWith("batch/"))) {
    const { nodes } = (await compileTwin(name)).job.plan;
    const uids = nodes.flatMap(
      ({ configuration }) =>
        configuration.get("table.exec.uid.format")?.replace("_<transformation>", "") ?? [],
    );
    lines.push(`${name} ${uids.sort().join(" ")}\n`);
  }
  // Not a snapshot, which `-u` would rewrite. Add a new twin's line by hand.
  expect(lines.join("")).toBe(readFileSync(new URL("released-identities.txt", import.meta.url), "utf8"));
});

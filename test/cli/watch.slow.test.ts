import { expect, test } from "vitest";
import { order, ordersTable, printing } from "../support/orders.js";
import { IMPORTS, launchPipeline, project, until, write } from "../support/project.js";

const source = (metrics: string, connector?: string) =>
  `${IMPORTS} import { LEAST } from "./limits.js"; ${printing(`orders.where((o) => o.amount >= LEAST).groupBy("user").aggregate((o) => ({ ${metrics} })).ttl("1 d")`, ordersTable(connector))}`;

test.each([undefined, 'path: "in", monitorInterval: "1 h"'])(
  "each save runs the job again, with %s",
  async (connector) => {
    const orders = order("ann", 1) + order("bo", 7);
    project({
      "orders.csv": orders,
      "in/1": orders,
      "limits.ts": "export const LEAST = 0;",
      "job.pipeline.ts": source("n: count()", connector),
    });
    const { child, output, exited } = launchPipeline(["run", "job.pipeline.ts", "--watch"]);
    async function after(save: () => void, stream: "stdout" | "stderr", ending: string) {
      Object.assign(output, { stdout: "", stderr: "" });
      save();
      await until(() => output[stream].includes(ending), `${ending}`);
      return { ...output };
    }

    await after(() => {}, "stdout", "+I[ann, 1]\n+I[bo, 1]\n");
    expect(
      await after(() => write("limits.ts", "export const LEAST = 50 / 10;"), "stdout", "+I[bo, 1]\n"),
    ).toMatchObject({
      stdout: "+I[bo, 1]\n",
      stderr: expect.stringContaining("limits.ts changed.\nAll state is kept.\n"),
    });
    await after(
      () => write("job.pipeline.ts", source("n: count(", connector)),
      "stderr",
      "job.pipeline.ts:2:1: error",
    );
    const { stderr } = await after(
      () => write("job.pipeline.ts", source("n: count(), most: max(o.amount)", connector)),
      "stdout",
      "+I[bo, 1, 7]\n",
    );
    expect(stderr).toContain(
      "State partial, of the aggregate by (orders.user): MAX(orders.amount) starts empty.",
    );
    child.kill("SIGINT");
    expect((await exited).status).toBe(0);
  },
);

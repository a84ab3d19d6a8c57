import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Flink, splitScript } from "../../tools/flink/driver.js";
import { casesIn } from "../conformance/corpus.js";
import { ROOT } from "../support/project.js";

const flink = new Flink(ROOT);
afterAll(() => flink.close());

/** Flink's ids count on from the plan before. */
function fromFirstId(plan: string) {
  const first = Number(/"id":(\d+)/.exec(plan)![1]);
  return plan.replace(/("(?:id|source|target)":)(\d+)/g, (_all, key, id) => key + (Number(id) - first + 1));
}

test.each(casesIn(readFileSync(join(ROOT, "test/runtime/plans.sql"), "utf8")))(
  "Flink compiles $name to its plan",
  async ({ name, tables, text }) => {
    const { statements, config } = splitScript(tables + text);
    await expect(`${fromFirstId(await flink.compile(statements, config))}\n`).toMatchFileSnapshot(
      join(ROOT, `test/runtime/plans/${name}.json`),
    );
  },
);

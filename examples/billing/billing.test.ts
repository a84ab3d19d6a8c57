import { run } from "millrace/testing";
import { expect, test } from "vitest";
import { customers, totals, usage } from "./billing.pipeline.js";

test("each customer owes their units at their rate", async () => {
  const { rows } = await run(totals, [
    customers.given([{ name: "ann", rate: 0.25 }]),
    usage.given([
      { id: 1, customer: "ann", units: 2 },
      { id: 2, customer: "ann", units: 3 },
    ]),
  ]);
  expect(rows).toEqual([{ customer: "ann", events: 2, due: 1.25 }]);
});

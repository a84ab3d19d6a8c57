// The types that the functions declare, against those that Flink gave the calls in the recorded plans.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { visit } from "../../plan/expressions.js";
import { call } from "../../plan/functions/index.js";
import { scalarFunctions } from "../../plan/functions/scalar.js";
import { expressionsIn } from "../../plan/node-expressions.js";
import { readPlan } from "../../plan/plan-json.js";
import { childTypes, isBinary, isText } from "../../plan/types.js";
import { ROOT } from "../support/project.js";

/** Without nullability, lengths and names, in which Flink's planner is free to be more exact. */
function outline(type) {
  if (isText(type)) return "text";
  if (isBinary(type)) return "bytes";
  if (type.kind === "DECIMAL") return `DECIMAL(${type.precision}, ${type.scale})`;
  return [type.kind, ...childTypes(type).map(outline)].join(" ");
}

/** The calls whose type a front end must state, if it is to agree with Flink. */
const STATED_BY_THE_CALL = [
  "*(FLOAT,DOUBLE): DOUBLE, not FLOAT",
  "+(DATE,INTERVAL_DAY_TIME): DATE, not TIMESTAMP",
  "-(DATE,DATE): INTERVAL_DAY_TIME, not INTERVAL_YEAR_MONTH",
  "-(DATE,TIMESTAMP): INTERVAL_DAY_TIME, not INTERVAL_YEAR_MONTH",
  "-(TIMESTAMP,TIMESTAMP): INTERVAL_DAY_TIME, not INTERVAL_YEAR_MONTH",
  "MOD(DECIMAL(38, 0),INT): DECIMAL(10, 0), not INT",
];

test("each function's declaration gives the type that Flink gives", () => {
  const [differing, seen] = [new Set(), new Set()];
  const recorded = join(ROOT, "test/conformance/recorded");
  for (const file of globSync("*/*.plan.json", { cwd: recorded, absolute: true })) {
    const calcs = readPlan(readFileSync(file, "utf8")).nodes.filter(({ type }) =>
      type.endsWith("-exec-calc_1"),
    );
    for (const expression of calcs.flatMap(expressionsIn))
      visit(expression, (part) => {
        if (part.kind !== "CALL" || part.user || scalarFunctions[part.name].result === "stated") return;
        if (part.operands.some(({ type }) => type.kind === "NULL")) return;
        seen.add(part.name);
        const [ours, theirs] = [call(part.name, ...part.operands).type, part.type].map(outline);
        if (ours !== theirs)
          differing.add(
            `${part.name}(${part.operands.map(({ type }) => outline(type))}): ${ours}, not ${theirs}`,
          );
      });
  }
  expect([...differing].sort()).toEqual(STATED_BY_THE_CALL);
  expect(seen.size).toBeGreaterThan(140);
});

// Batch semi and anti joins whose left side is the smaller, with repeated rows and null keys.
import { seededRandom } from "../../support/sampling.js";

/** No side is small enough to be broadcast. */
export const NO_BROADCAST = { "table.optimizer.join.broadcast-threshold": "-1" };

const CONDITIONS = [
  "l.k != null && l.k === r.k",
  "notDistinct(l.k, r.k)",
  "l.k != null && l.k === r.k && l.v < r.v",
];
export const FILTERING_JOINS = ["whereExists", "whereNotExists"].flatMap((step) =>
  CONDITIONS.map((condition) => `${step}(many, (l, r) => ${condition})`),
);

export function filteringJoin(step: string) {
  const random = seededRandom(7);
  const below = (limit: number) => Math.floor(random() * limit);
  const lines = (count: number, keys: number) =>
    Array.from({ length: count }, () => `${random() < 0.15 ? "" : below(keys)},${below(4)}\n`).join("");
  const declarations = ["few", "many"].map(
    (name) =>
      `const ${name} = table("${name}", { columns: { k: t.int().nullable(), v: t.int() }, connector: filesystem({ path: "${name}.csv", format: csv({ nullLiteral: "" }) }) });`,
  );
  const source = `${declarations.join("\n")}
    export default pipeline("job", { config: { "execution.runtime-mode": "BATCH" }, sinks: [few.${step}.sink("out", { connector: print() })] });`;
  return { files: { "few.csv": lines(12, 8), "many.csv": lines(40, 5) }, source };
}

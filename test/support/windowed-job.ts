// A windowed job from files to files, for the tests that stop it, kill it and damage its state.

import { order, ordersTable } from "./orders.js";
import { buildSource, committedLines, pipeline, project } from "./project.js";
import { seededRandom } from "./sampling.js";

export function windowedSource(connector = 'path: "in"', rolling = "{}") {
  return `${ordersTable(connector)}
    const minutes = orders.window(tumble("at", "1 min")).groupBy("user", "city")
      .aggregate((o) => ({ n: count(), spent: sum(o.amount), amounts: countDistinct(o.amount) }));
    const to = (path, format) => filesystem({ path, format, rollingPolicy: ${rolling} });
    export default pipeline("job", { sinks: [
      minutes.sink("csv", { connector: to("out/csv", csv()), partitionBy: ["city"] }),
      minutes.sink("json", { connector: to("out/json", json()) }),
    ] });`;
}

export function ordersText(count: number, perSecond: number, firstSecond = 0) {
  const random = seededRandom();
  const below = (limit: number) => Math.floor(random() * limit);
  const line = (index: number) =>
    order(`user${below(40)}`, below(20), firstSecond + Math.floor(index / perSecond), `city${below(3)}`);
  return Array.from({ length: count }, (_, index) => line(index)).join("");
}

/** Builds the job, and gives the rows of an unbroken run, which it writes elsewhere. */
export async function windowedProject(files: Record<string, string>, rolling?: string) {
  project(files);
  await buildSource(windowedSource(undefined, rolling).replaceAll('"out/', '"unbroken/'), "plans/unbroken");
  await pipeline("run", "plans/unbroken");
  await buildSource(windowedSource(undefined, rolling));
  return committedLines("unbroken");
}

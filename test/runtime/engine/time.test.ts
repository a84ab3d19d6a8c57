import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { FOLLOWED, order, ordersTable, printing } from "../../support/orders.js";
import { compileSource, project, RecordingHost, until, write } from "../../support/project.js";
import { BACKENDS } from "../../support/stepping.js";

beforeEach(() => void project());

const PER_MINUTE = '.window(tumble("at", "1 min")).aggregate(() => ({ n: count() })).select("n")';

/** Starts a job on a clock that moves only when the test says. */
async function startStill(source: string, options = {}) {
  const host = new RecordingHost();
  host.time = 1_000_000;
  const job = await launch((await compileSource(source)).job, {
    host,
    overrides: new Map(Object.entries(options)),
  });
  onTestFinished(async () => void (await job.stop()));
  const advance = async (millis: number) => {
    host.time! += millis;
    await sleep(100);
  };
  return { host, advance };
}

test.each([
  ["the job's option", '{ "table.exec.source.idle-timeout": "1 min" }', ""],
  ["idleAfter", "{}", ', idleAfter: "1 min"'],
])("a quiet source holds a union back until it is idle, by %s", async (_title, config, idleAfter) => {
  write("in/1", order("a", 1, 10) + order("a", 1, 70));
  write("quiet/.keep", "");
  const quiet = ordersTable('path: "quiet", monitorInterval: "10 ms"', "quiet")
    .replace("const orders", "const quiet")
    .replace('"0 s"', `"0 s"${idleAfter}`);
  const { host, advance } = await startStill(
    printing(`orders.unionAll(quiet)${PER_MINUTE}`, ordersTable(FOLLOWED) + quiet, config),
  );
  await advance(59_000);
  expect(host.lines).toEqual([]);
  await advance(2000);
  await until(() => host.lines.length > 0);
  expect(host.lines).toEqual(["+I[1]"]);
});

test("a window stays open while its source is only quiet", async () => {
  write("in/1", order("a", 1, 10));
  const { host, advance } = await startStill(
    printing(`orders${PER_MINUTE}`, ordersTable(FOLLOWED), '{ "table.exec.source.idle-timeout": "1 s" }'),
  );
  await advance(100_000);
  await advance(100_000);
  write("in/2", order("a", 1, 20) + order("a", 1, 60));
  await advance(1000);
  await until(() => host.lines.length > 0);
  expect(host.lines).toEqual(["+I[2]"]);
});

test.each(Object.entries(BACKENDS))(
  "an idle key starts again, and a busy one goes on, on %s",
  async (_name, backend) => {
    write("in/0", order("idle", 1) + order("busy", 1) + order("x", 1) + order("y", 1));
    const rows = 'orders.groupBy("user").aggregate(() => ({ n: count() })).ttl("1 h")';
    const { host, advance } = await startStill(printing(rows, ordersTable(FOLLOWED)), backend);
    await until(() => host.lines.length === 4);
    for (const [round, content] of [order("busy", 1), order("busy", 1) + order("idle", 1)].entries()) {
      await advance(40 * 60_000);
      write(`in/${round + 1}`, content);
      await advance(100);
      await until(() => host.lines.includes(`+U[busy, ${round + 2}]`));
    }
    expect(host.lines.slice(-2)).toEqual(["+U[busy, 3]", "+I[idle, 1]"]);
  },
);

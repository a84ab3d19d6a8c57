// Topics that several threads read and write, against the same job on one.
import { afterEach, beforeEach, expect, type MockInstance, test, vi } from "vitest";
import { ReadAhead } from "../../runtime/threads/read-ahead.js";
import { job, printed } from "../support/jobs.js";
import { buildSource, committedLines, launchPipeline, project, until } from "../support/project.js";
import { seededRandom } from "../support/sampling.js";
import { runInSplits } from "../support/stepping.js";
import { BOUNDED, BROKERS, jsonMessages, newestCheckpoint, useServices, valuesIn } from "./services.js";

const used = useServices();
const [PARTITIONS, EACH, IN_BATCH, SPLIT_BYTES] = [3, 3000, 50, 16_000];
const [ONE, FOUR] = ["1", "4"].map((threads) => ({ "parallelism.default": threads }));

let emit: MockInstance;
beforeEach(() => {
  project();
  emit = vi.spyOn(ReadAhead.prototype, "emit");
});
afterEach(() => emit.mockRestore());
const readElsewhere = () =>
  emit.mock.settledResults.reduce((sum, { value }) => sum + (value?.records ?? 0), 0);

/** `change` may give another value for a message. */
async function filledTopic(change = (_partition, _offset) => undefined) {
  const [topic, random] = [await used.topics.create(PARTITIONS), seededRandom()];
  for (let first = 0; first < EACH; first += IN_BATCH) {
    const messages = Array.from({ length: PARTITIONS * IN_BATCH }, (_, index) => {
      const [partition, offset] = [index % PARTITIONS, first + Math.floor(index / PARTITIONS)];
      const at = new Date(Date.UTC(2030, 0, 1) + offset * 100 - 900 * random())
        .toISOString()
        .slice(0, -1)
        .replace("T", " ");
      const value = JSON.stringify({
        user: `é😀 ${Math.floor(random() * 7)}`,
        n: partition * EACH + offset,
        at,
      });
      return { partition, value: change(partition, offset) ?? value };
    });
    await used.topics.send(topic, messages);
  }
  return topic;
}

const events = (topic, watermark = "", more = "") => `const events = table("events", {
  columns: { user: t.string(), n: t.int(), at: t.timestamp(3) }, ${watermark}
  connector: kafka({ ${BOUNDED}, topic: "${topic}", format: json(), ${more} }) });`;

test("a relay gives each message once, with its key, and each partition's in order", async () => {
  const from = await filledTopic();
  const relayed = async (config) => {
    const to = await used.topics.create(2);
    const sink = `events.sink("out", { connector: kafka({ ${BROKERS}, topic: "${to}", format: json(), key: { format: json(), fields: ["user"] } }) })`;
    const { status, stderr, counters } = await runInSplits(
      (await buildSource(job(sink, events(from)))).job,
      config,
      SPLIT_BYTES,
    );
    expect({ status, counters }, stderr).toMatchObject({
      status: 0,
      counters: { read: PARTITIONS * EACH, written: PARTITIONS * EACH },
    });
    const originOf = ({ value }) => Math.floor(JSON.parse(value).n / EACH);
    return (await used.topics.committed(to))
      .sort((a, b) => a.partition - b.partition || originOf(a) - originOf(b))
      .map(({ partition, key, value }) => `${partition} ${key} ${value}`);
  };
  expect(await relayed(FOUR)).toEqual(await relayed(ONE));
  expect(readElsewhere()).toBeGreaterThan(0.8 * PARTITIONS * EACH);
});

test("windows close by each partition's watermark, and a late message is set aside with its place and text", async () => {
  const late = JSON.stringify({ user: "late", n: -1, at: "2030-01-01 00:00:00" });
  const topic = await filledTopic((partition, offset) =>
    partition === 1 && offset === 2900 ? late : undefined,
  );
  const windows =
    'events.window(tumble("at", "10 s")).groupBy("user").aggregate((e) => ({ n: count(), total: sum(e.n) }))';
  const tables = events(topic, 'watermark: { column: "at", delay: "1 s", onLate: { deadLetter: "late" } },');
  const built = (await buildSource(job(printed(windows), tables))).job;
  const four = await runInSplits(built, FOUR, SPLIT_BYTES);
  expect(
    committedLines("late").map((line) => JSON.parse(line)),
    four.stderr,
  ).toMatchObject([{ place: expect.stringContaining("offset 2900"), text: late }]);
  expect(readElsewhere()).toBeGreaterThan(0.7 * PARTITIONS * EACH);
  const timely = (lines) => lines.filter((line) => !line.includes("late")).sort();
  expect(four.lines.sort()).toEqual(timely((await runInSplits(built, ONE, SPLIT_BYTES)).lines));
});

test("a bad message is named by its offset, or skipped once", async () => {
  const topic = await filledTopic((partition, offset) =>
    partition === 2 && offset === 1234 ? "{bad" : undefined,
  );
  const run = async (more) =>
    runInSplits((await buildSource(job(printed("events"), events(topic, "", more)))).job, FOUR, SPLIT_BYTES);
  expect(await run("")).toMatchObject({ status: 1, stderr: expect.stringContaining("offset 1234") });
  const { lines, counters } = await run('onBadRecord: "skip"');
  expect([new Set(lines).size, lines.length, counters.skipped]).toEqual([
    PARTITIONS * EACH - 1,
    PARTITIONS * EACH - 1,
    1,
  ]);
});

test("killed on threads, a relay still commits each message once", async () => {
  const [from, to, count] = [await used.topics.create(PARTITIONS), await used.topics.create(2), 150_000];
  for (let first = 0; first < count; first += 2000)
    await used.topics.send(
      from,
      jsonMessages(
        Array.from({ length: 2000 }, (_, index) => ({ user: "ann".repeat(30), n: first + index })),
      ),
    );
  const sink = `events.select("n").sink("out", { connector: kafka({ ${BROKERS}, topic: "${to}", format: json() }) })`;
  const checkpoints = { "execution.checkpointing.interval": "10 ms", "execution.checkpointing.dir": "state" };
  await buildSource(job(sink, events(from).replace(", at: t.timestamp(3)", ""), checkpoints));
  const signals = [];
  for (const threads of [4, 2, 3, 4]) {
    const before = newestCheckpoint();
    const { child, exited } = launchPipeline(["run", "plans/job", `-Dparallelism.default=${threads}`]);
    await until(() => newestCheckpoint() > before + 1 || child.exitCode !== null, "checkpoints");
    child.kill("SIGKILL");
    signals.push((await exited).signal);
  }
  expect(signals).toContain("SIGKILL");
  expect(await launchPipeline(["run", "plans/job", "-Dparallelism.default=4"]).exited).toMatchObject({
    status: 0,
  });
  const numbers = valuesIn(await used.topics.committed(to)).map((value) => JSON.parse(value).n);
  expect([numbers.length, new Set(numbers).size]).toEqual([count, count]);
});

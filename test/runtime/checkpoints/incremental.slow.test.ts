import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../../compiler/index.js";
import { launch } from "../../../runtime/engine/launch.js";
import { FAULTS, faultyStorage } from "../../support/faulty-storage.js";
import { pipeline, project, RecordingHost, write } from "../../support/project.js";

const KEYS = 12_000;
const SCRIPT = `CREATE TABLE visits (visitor STRING, pages INT)
  WITH ('connector'='filesystem', 'path'='in', 'format'='csv', 'source.monitor-interval'='1 s');
  SELECT * FROM (SELECT visitor, SUM(pages) AS pages FROM visits GROUP BY visitor) WHERE pages < 0`;

function arrive(name, count, pages = 1) {
  write(`in/${name}`, Array.from({ length: count }, (_, index) => `user-${index},${pages}\n`).join(""));
}

async function begin(options = {}) {
  project({ "job.sql": SCRIPT });
  const { job } = await compile("job.sql");
  async function runOnce(more = {}) {
    const host = new RecordingHost();
    const overrides = new Map(
      Object.entries({
        "execution.checkpointing.dir": "state",
        "restart-strategy.type": "none",
        ...options,
        ...more,
      }),
    );
    await (await launch(job, { host, overrides, once: true })).done;
    return host.lines;
  }
  arrive("1", KEYS);
  await runOnce();
  return runOnce;
}

const sharedFiles = () => readdirSync("state/shared").sort();
const newest = () =>
  join(
    "state",
    readdirSync("state").findLast((name) => name.startsWith("chk-")),
  );

/** Takes each visitor's sum below zero, which prints it. */
async function sums(runOnce, more?) {
  arrive("9", KEYS, -100);
  const counts = {};
  for (const line of await runOnce(more)) {
    const sum = 100 + Number(/-\d+(?=\]$)/.exec(line));
    counts[sum] = (counts[sum] ?? 0) + 1;
  }
  return counts;
}

test("a checkpoint shares the runs of the one before, until they are merged", async () => {
  const runOnce = await begin();
  const [first] = sharedFiles();
  arrive("2", 10);
  await runOnce();
  expect(sharedFiles()).toEqual([first]);
  expect(statSync(join(newest(), "state")).size).toBeLessThan(1000);
  expect((await pipeline("state", "state", "--format", "csv")).stdout).toMatch(
    new RegExp(`,${KEYS},\\d{6}\n`),
  );
  expect(await sums(runOnce)).toEqual({ 1: KEYS - 10, 2: 10 });
});

test("without execution.checkpointing.incremental, a checkpoint stands alone", async () => {
  const runOnce = await begin({ "execution.checkpointing.incremental": "false" });
  expect(existsSync("state/shared")).toBe(false);
  cpSync(newest(), "copy", { recursive: true });
  rmSync("state", { recursive: true });
  expect(await sums(runOnce, { "execution.state-recovery.path": "copy" })).toEqual({ 1: KEYS });
});

test("compressed runs are smaller, are checked, and are read by a job that does not compress", async () => {
  await begin();
  const plainBytes = statSync(join("state/shared", sharedFiles()[0])).size;
  const runOnce = await begin({ "execution.checkpointing.snapshot-compression": "true" });
  const path = join("state/shared", sharedFiles()[0]);
  const whole = readFileSync(path);
  expect(whole.length).toBeLessThan(0.7 * plainBytes);
  writeFileSync(path, whole.subarray(0, -100));
  await expect(runOnce()).rejects.toThrow(/is damaged: .*\.gz cannot be unpacked/);
  writeFileSync(path, whole);
  expect(await sums(runOnce, { "execution.checkpointing.snapshot-compression": "false" })).toEqual({
    1: KEYS,
  });
  expect(sharedFiles().filter((name) => name.endsWith(".gz"))).toEqual([]);
});

test("a savepoint stands alone, and a job that began from it does too", async () => {
  const runOnce = await begin();
  const { job } = await compile("job.sql");
  const overrides = new Map([["execution.checkpointing.dir", "state"]]);
  await (await launch(job, { host: new RecordingHost(), overrides })).stop({ savepoint: "saved" });
  rmSync("state", { recursive: true });
  await runOnce({ "execution.state-recovery.path": "saved" });
  rmSync("saved", { recursive: true });
  expect(await sums(runOnce)).toEqual({ 1: KEYS });
});

test.each([
  ["is missing", (path) => rmSync(path)],
  ["has 100 of its", (path) => writeFileSync(path, readFileSync(path).subarray(0, 100))],
  ["fails its checksum", (path) => writeFileSync(path, readFileSync(path).fill(7, 500, 501))],
])("a shared file that %s is named, and nothing is loaded", async (what, damage) => {
  const runOnce = await begin();
  const [name] = sharedFiles();
  damage(join("state/shared", name));
  await expect(runOnce()).rejects.toThrow(`${name} ${what}`);
});

test.each(FAULTS)(
  "a storage that is made to %s at each operation in turn never gives a wrong restore",
  async (fault) => {
    const runOnce = await begin();
    cpSync("state", "before", { recursive: true });
    // So much changes that the old run is merged away, and its file removed.
    arrive("2", (3 * KEYS) / 4);
    let faultAt = 0;
    for (let cameToFault = true; cameToFault; ) {
      for (const path of ["state", "in/9"]) rmSync(path, { recursive: true, force: true });
      cpSync("before", "state", { recursive: true });
      const end = faultyStorage("state", fault, ++faultAt);
      try {
        await runOnce({
          "state.backend.type": "rocksdb",
          "state.backend.rocksdb.writebuffer.size": "256 kb",
        });
      } catch (error) {
        expect(String(error)).toMatch(/i\/o error/i);
      } finally {
        cameToFault = end();
      }
      expect(await sums(runOnce), `at operation ${faultAt}`).toEqual({ 1: KEYS / 4, 2: (3 * KEYS) / 4 });
    }
    expect(faultAt).toBeGreaterThan(15);
  },
);

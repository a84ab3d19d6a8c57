import { readdirSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readJobOptions } from "../../../plan/options/registry.js";
import { BIGINT, DOUBLE, STRING } from "../../../plan/types.js";
import { backendOf } from "../../../runtime/state/backend.js";
import { compileKeyHash } from "../../../runtime/state/entry-code.js";
import { readRun } from "../../../runtime/state/runs/run-file.js";
import { plainField } from "../../../runtime/state/state.js";
import { groupOfHash, groupsOfLane } from "../../../runtime/threads/key-groups.js";
import { runs } from "../../support/sampling.js";
import { BACKENDS } from "../../support/stepping.js";

const fields = [plainField("count", 0)];
const counts = { name: "s", key: [BIGINT], fields };
const CACHES = {
  ...BACKENDS,
  "a cache of 40 entries": {
    "state.backend.type": "rocksdb",
    "state.backend.rocksdb.writebuffer.size": "10 kb",
  },
};

function tableOf(schema, options = {}, clock = { now: 0 }) {
  return backendOf(readJobOptions(Object.entries(options))).newTable(schema, clock, () => "the step");
}

/** As a checkpoint would hold it, in bytes of its own. */
function copyOf({ runs, entries }) {
  return {
    entries,
    runs: runs.map((run) => ({ ...run, source: new Uint8Array(readRun(run, 0, run.length)) })),
  };
}

function restored(state, options, clock?) {
  const next = tableOf(state.schema, options, clock);
  next.adopt(copyOf(state.save()));
  state.close();
  return next;
}

const bytesOf = (list) => list.reduce((sum, { length }) => sum + length, 0);

describe.each(Object.entries(CACHES))("keyed state on %s", (_name, options) => {
  test("behaves as a Map, through evictions, checkpoints and restores", () => {
    const schema = { name: "s", key: [STRING, DOUBLE], fields };
    const key = fc.tuple(
      // The last two have one hash.
      fc.constantFrom(
        null,
        "",
        "null",
        "a\0",
        "x".repeat(5000),
        `${"x".repeat(5000)}y`,
        "costarring",
        "liquid",
      ),
      fc.constantFrom(null, 0, -0, Number.NaN, 1, 2, 3, 0.5),
    );
    const kinds = "open open open find peek remove remove tick save save evict restore".split(" ");
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.constantFrom(...kinds), key), { maxLength: 300, size: "max" }),
        (actions) => {
          let state = tableOf(schema, options);
          const model = new Map<string, number>();
          for (const [kind, parts] of actions) {
            const name = fc.stringify(parts);
            const entry = state[kind === "open" || kind === "find" ? kind : "peek"](...parts);
            expect(entry?.count).toBe(model.get(name) ?? (kind === "open" ? 0 : undefined));
            if (entry && (kind === "open" || kind === "find")) model.set(name, ++entry.count);
            if (kind === "remove" && model.delete(name)) state.remove(entry);
            if (kind === "tick" || kind === "save" || kind === "evict") state[kind]();
            if (kind === "restore") state = restored(state, options);
            expect(state.size).toBe(model.size);
          }
          state = restored(state, options);
          const found = state.keys().map((parts) => [fc.stringify(parts), state.peek(...parts).count]);
          expect(found.sort()).toEqual([...model].sort());
          state.close();
        },
      ),
      runs(30),
    );
  });

  test("drains timed entries in the order of their times, each once", () => {
    const schema = { name: "s", key: [BIGINT, BIGINT], fields, timed: true };
    const kinds = "open open open open open open drain tick save evict restore".split(" ");
    const action = fc.tuple(fc.constantFrom(...kinds), fc.integer({ min: -3, max: 3 }), fc.nat(5));
    fc.assert(
      fc.property(fc.array(action, { maxLength: 200, size: "max" }), (actions) => {
        let state = tableOf(schema, options);
        const model = new Map<number, Map<number, number>>();
        const add = (time, key) => {
          const due = model.get(time) ?? model.set(time, new Map()).get(time)!;
          due.set(key, (due.get(key) ?? 0) + 1);
          expect(++state.open(time, key).count).toBe(due.get(key));
        };
        const drain = () => {
          const time = Math.min(...model.keys());
          const [due, drained] = [model.get(time)!, []];
          model.delete(time);
          expect(state.earliest()).toBe(time);
          state.drain(({ k0, k1, count }) => {
            drained.push([k0, k1, count]);
            if (k1 === 0 && k0 < 5e12) add(k0 + 1e12, 0);
          });
          expect(drained.sort()).toEqual([...due].map((pair) => [time, ...pair]).sort());
        };
        for (const [kind, time, key] of actions) {
          if (kind === "open") add(time * 1e12, key);
          else if (kind === "restore") state = restored(state, options);
          else if (kind !== "drain") state[kind]();
          else if (model.size > 0) drain();
          expect(state.size).toBe([...model.values()].reduce((sum, { size }) => sum + size, 0));
        }
        while (model.size > 0) drain();
        expect([state.earliest(), state.save()]).toEqual([undefined, { runs: [], entries: 0 }]);
        state.close();
      }),
      runs(30),
    );
  });

  test.each([false, true])(
    "keeps a key for its retention, and frees it within five minutes after (restored: %s)",
    (restores) => {
      const clock = { now: 0 };
      let state = tableOf({ ...counts, retention: 3_600_000 }, options, clock);
      const sizeAt = (minute: number) => {
        for (; clock.now < minute * 60_000; clock.now += 10_000) state.tick();
        if (restores) state = restored(state, options, clock);
        return [state.size, state.keys().length];
      };
      for (let key = 0; key < 500; key++) state.open(key);
      sizeAt(30);
      state.open(7);
      expect([sizeAt(60), sizeAt(65), sizeAt(95)]).toEqual([
        [500, 500],
        [1, 1],
        [0, 0],
      ]);
      state.close();
    },
  );
});

test("checkpoints write what changed, and their runs stay under twice the state", () => {
  const state = tableOf(counts);
  for (let key = 0; key < 20_000; key++) state.open(key);
  let before = state.save().runs;
  const whole = bytesOf(before);
  let written = 0;
  for (let round = 0; round < 600; round++) {
    for (let key = 0; key < 100; key++) state.open((round * 100 + key) % 20_000).count++;
    state.tick();
    const now = state.save().runs;
    written += bytesOf(now.filter(({ name }) => !before.some((run) => run.name === name)));
    expect(bytesOf(now)).toBeLessThan(2 * whole);
    expect(now.length).toBeLessThan(16);
    before = now;
  }
  expect(written / 600).toBeLessThan(0.05 * whole);
  state.close();
});

test("removed keys give their space back, and a closed table its files", () => {
  const openFiles = () => (process.platform === "linux" ? readdirSync("/proc/self/fd").length : 0);
  const before = openFiles();
  const state = tableOf(counts, CACHES["a cache of 40 entries"]);
  for (let key = 0; key < 5000; key++) state.open(key);
  const whole = bytesOf(state.save().runs);
  for (let key = 100; key < 5000; key++) state.remove(state.open(key));
  state.evict();
  state.tick();
  expect(bytesOf(state.save().runs)).toBeLessThan(whole / 10);
  state.close();
  expect(openFiles()).toBeLessThanOrEqual(before);
});

test("threads of any number take over each other's runs, and copy only those that they share", () => {
  const hashKey = compileKeyHash([BIGINT]);
  const groupOf = ([key]) => groupOfHash(hashKey(key), 16);
  const step = fc.tuple(
    fc.integer({ min: 1, max: 5 }),
    fc.array(fc.tuple(fc.nat(60), fc.boolean()), { maxLength: 80, size: "max" }),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 8 }), (steps) => {
      const model = new Map<number, number>();
      let [stored, lanesBefore] = [[], 0];
      for (const [count, changes] of steps) {
        const shares = Array.from({ length: count }, (_, lane) => groupsOfLane(lane, 16, count));
        const lanes = shares.map((groups) => {
          const lane = tableOf(counts, BACKENDS.rocksdb);
          lane.adopt({ runs: stored, entries: 0 }, { groups, groupOf });
          return lane;
        });
        if (count === lanesBefore)
          expect(lanes.flatMap((lane) => lane.openRuns)).toEqual(stored.map(({ name }) => name));
        for (const [key, removes] of changes) {
          const lane = lanes[shares.findIndex(({ to }) => groupOf([key]) < to)];
          const entry = lane.open(key);
          expect(entry.count).toBe(model.get(key) ?? 0);
          model.set(key, ++entry.count);
          if (removes && model.delete(key)) lane.remove(entry);
        }
        expect(lanes.flatMap((lane) => lane.keys().flat()).sort()).toEqual([...model.keys()].sort());
        [stored, lanesBefore] = [lanes.flatMap((lane) => copyOf(lane.save()).runs), count];
        for (const lane of lanes) lane.close();
      }
      const whole = tableOf(counts);
      whole.adopt({ runs: stored, entries: model.size });
      for (let key = 0; key <= 60; key++) expect(whole.peek(key)?.count).toBe(model.get(key));
      whole.close();
    }),
    runs(30),
  );
});

test("a run has the bytes that stored checkpoints have, so its layout and the hashes of keys are fixed", () => {
  const key = [BIGINT, STRING, DOUBLE, { kind: "ARRAY", element: STRING, nullable: true }];
  const state = tableOf({ name: "s", key, fields });
  for (let index = 0; index < 300; index++)
    state.open(index * 1e9, `é${index}`, index / 7, [`${index}`, null]).count = index;
  state.open(2n ** 60n, null, null, null);
  expect(state.save().runs).toMatchObject([{ length: 14_829, checksum: 4_193_658_312 }]);
  expect([1, 2, 3].map((hash) => groupOfHash(hash, 128))).toEqual([0, 88, 11]);
});

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readJobOptions } from "../../../plan/options/registry.js";
import { BIGINT, DOUBLE, STRING } from "../../../plan/types.js";
import { loadBackend } from "../../../runtime/state/backend.js";
import { Decoder, Encoder } from "../../../runtime/state/encoding.js";
import { currentLayout } from "../../../runtime/state/entry-code.js";
import type { MemoryState } from "../../../runtime/state/memory-state.js";
import { RankedCounts } from "../../../runtime/state/ranked-counts.js";
import { SeenValues } from "../../../runtime/state/seen-values.js";
import { plainField } from "../../../runtime/state/state.js";
import { runs } from "../../support/sampling.js";
import { BACKENDS } from "../../support/stepping.js";

const fields = [plainField("count", 0)];
const sizeOf = (state: MemoryState) => state.save(() => {});

test("any value reads back from its bytes", () => {
  const scalar = fc.oneof(
    fc.constant(null),
    fc.boolean(),
    fc.integer(),
    fc.double(),
    fc.bigInt(),
    fc.string({ unit: "binary" }),
    fc.constant("\ud800"),
  );
  const value = fc.oneof(
    scalar,
    fc.array(fc.array(scalar)),
    fc.array(fc.tuple(scalar, scalar)).map((pairs) => new Map(pairs)),
  );
  fc.assert(
    fc.property(fc.array(value), (values) => {
      const encoder = new Encoder();
      for (const member of values) encoder.value(member);
      expect(new Decoder(encoder.take()).values(values.length)).toEqual(values);
    }),
    runs(300),
  );
});

describe.each(Object.entries(BACKENDS))("keyed state on %s", (_name, options) => {
  const backendOf = () => loadBackend(readJobOptions(Object.entries(options)));

  test("behaves as a Map, through saves and loads", async () => {
    const backend = await backendOf();
    const schema = { name: "s", key: [STRING, DOUBLE], fields };
    const key = fc.tuple(
      fc.constantFrom(null, "", "null", "a\0", "x".repeat(3000), `${"x".repeat(3000)}y`),
      fc.constantFrom(null, 0, -0, Number.NaN, 1, 2, 3, 0.5),
    );
    const action = fc.tuple(
      fc.constantFrom("add", "add", "add", "add", "remove", "remove", "tick", "reload"),
      key,
    );
    await fc.assert(
      fc.asyncProperty(fc.array(action, { maxLength: 150, size: "max" }), async (actions) => {
        let state = backend(schema, { now: 0 });
        const model = new Map<string, number>();
        for (const [kind, parts] of actions) {
          const name = fc.stringify(parts);
          const entry = state.open(...parts);
          expect(entry.count).toBe(model.get(name) ?? 0);
          entry.count = (entry.count as number) + 1;
          model.set(name, entry.count);
          if (kind === "remove" && model.delete(name)) state.remove(entry);
          if (kind === "tick") state.tick();
          if (kind !== "reload") continue;
          const blocks: Buffer[] = [];
          expect(state.save((block) => blocks.push(Buffer.from(block)))).toBe(model.size);
          await state.close();
          state = backend(schema, { now: 0 });
          blocks.forEach(state.loader(currentLayout(schema)));
        }
        await state.close();
      }),
      runs(15),
    );
  });

  test("drains timed entries in the order of their times, each once", async () => {
    const backend = await backendOf();
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.integer({ min: -3, max: 3 }), fc.nat(5)), { maxLength: 60, size: "max" }),
        async (keys) => {
          const state = backend({ name: "s", key: [BIGINT, BIGINT], fields, timed: true }, { now: 0 });
          for (const [time, key] of keys) (state.open(time * 1e12, key).count as number)++;
          const drained: number[][] = [];
          while (state.earliest() !== undefined)
            state.drain(({ k0, k1, count }) =>
              drained.push(...Array(count).fill([(k0 as number) / 1e12, k1])),
            );
          expect(drained.map(([time]) => time)).toEqual(keys.map(([time]) => time).sort((a, b) => a - b));
          expect(drained.toSorted()).toEqual(keys.toSorted());
          expect(sizeOf(state)).toBe(0);
          await state.close();
        },
      ),
      runs(15),
    );
  });

  test("keeps a key for its retention, and frees it within five minutes after", async () => {
    const clock = { now: 0 };
    const state = (await backendOf())({ name: "s", key: [BIGINT], fields, retention: 3_600_000 }, clock);
    const runUntil = (minute: number) => {
      for (; clock.now < minute * 60_000; clock.now += 10_000) state.tick();
    };
    for (let key = 0; key < 500; key++) state.open(key);
    runUntil(30);
    state.open(7);
    runUntil(60);
    expect(sizeOf(state)).toBe(500);
    runUntil(65);
    expect(sizeOf(state)).toBe(1);
    runUntil(95);
    expect(sizeOf(state)).toBe(0);
    await state.close();
  });
});

test("seen values behave as several sets", () => {
  const value = fc.oneof(
    fc.integer({ min: -40, max: 40 }),
    fc.constantFrom(2 ** 45 - 1, -(2 ** 45), 2 ** 52, 0.5, Number.NaN, 2n ** 60n, "a", true),
  );
  fc.assert(
    fc.property(
      fc.array(fc.tuple(value, fc.integer({ min: 1, max: 255 })), { maxLength: 200, size: "max" }),
      (additions) => {
        const seen = new SeenValues();
        const model = new Map<unknown, number>();
        for (const [member, marks] of additions) {
          expect(seen.mark(member, marks)).toBe(marks & ~(model.get(member) ?? 0));
          model.set(member, (model.get(member) ?? 0) | marks);
        }
        expect(new Set(seen.valuesMarked(128))).toEqual(
          new Set([...model].flatMap(([member, marks]) => (marks & 128 ? [member] : []))),
        );
      },
    ),
    runs(100),
  );
});

test("ranked counts always know the least value", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(40)), { maxLength: 400, size: "max" }), (changes) => {
      const counts = new RankedCounts((a, b) => a! < b!);
      const model: number[] = [];
      for (const [adds, value] of changes) {
        if (adds) model.push(value);
        else if (model.includes(value)) model.splice(model.indexOf(value), 1);
        counts[adds ? "add" : "retract"](value);
        expect(counts.first()).toBe(model.length > 0 ? Math.min(...model) : null);
      }
    }),
    runs(30),
  );
});

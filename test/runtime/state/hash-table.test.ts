import { expect, test } from "vitest";
import { INT } from "../../../plan/types.js";
import { compileFind, compileKeyHash } from "../../../runtime/state/entry-code.js";
import { HashTable } from "../../../runtime/state/hash-table.js";
import { seededRandom } from "../../support/sampling.js";

const hashOf = compileKeyHash([INT]);
const keys = Array.from({ length: 100_000 }, (_, key) => key);

test.each([
  ["that scatter", keys.slice(0, 600)],
  ["that crowd the last slots, and wrap round", keys.filter((key) => (hashOf(key) & 0x7ff) >= 0x7f4)],
])("a table of keys %s agrees with a Map as it grows and shrinks", (_name, pool) => {
  const [table, model, random] = [new HashTable(), new Map(), seededRandom()];
  const find = compileFind({ name: "table", key: [INT], fields: [] }, table, undefined, undefined);
  for (const addsShare of [0.9, 0.5, 0.01, 0.7, 0]) {
    for (let step = 0; step < 4000; step++) {
      const key = pool[Math.floor(random() * pool.length)];
      const entry = model.get(key) ?? { hash: hashOf(key), k0: key };
      if (random() >= addsShare) {
        table.remove(entry);
        model.delete(key);
      } else if (!model.has(key)) {
        table.add(entry);
        model.set(key, entry);
      }
    }
    expect(pool.filter((key) => find(key) !== model.get(key))).toEqual([]);
    expect(new Set(table.entries)).toEqual(new Set(model.values()));
  }
  expect(table.slots.length).toBeLessThanOrEqual(128);
});

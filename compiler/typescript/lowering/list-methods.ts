// The methods of a list whose length is known at build time. They are unrolled.

import { constantTruth, not } from "../../expressions/conditions.js";
import { isAmong } from "./comparisons.js";
import { concatenate } from "./operators.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { nullishOf, truthOf } from "./scalars.js";
import { type Abstract, condition, known, list, UNDEFINED } from "./values.js";

export interface Caller {
  readonly path: Path;
  call(callee: Abstract, args: readonly Abstract[]): Abstract;
}

type ListMethod = (items: readonly Abstract[], args: readonly Abstract[], caller: Caller) => Abstract;

/** The callback's result for one item. */
function applied(
  items: readonly Abstract[],
  index: number,
  [callback = UNDEFINED]: readonly Abstract[],
  caller: Caller,
): Abstract {
  return caller.call(callback, [items[index]!, known(index), list(items)]);
}

/** Stops at the first item whose test comes out as `wanted`, as `some`, `every` and `find` do. */
function search(
  wanted: boolean,
  found: (item: Abstract, index: number) => Abstract,
  otherwise: Abstract,
): ListMethod {
  return (items, args, caller) => {
    const cases = items.map((item, index) => ({
      test: () => {
        const truth = truthOf(applied(items, index, args, caller));
        return wanted ? truth : not(truth);
      },
      result: () => found(item, index),
    }));
    return caller.path.branch(cases, () => otherwise);
  };
}

export const LIST_METHODS: Readonly<Record<string, ListMethod>> = {
  includes: (items, [value = UNDEFINED, from], { path }) =>
    from ? cannotLower("give includes a start") : condition(isAmong(value, items, path)),
  some: search(true, () => known(true), known(false)),
  every: search(false, () => known(false), known(true)),
  find: search(true, (item) => item, UNDEFINED),
  findIndex: search(true, (_item, index) => known(index), known(-1)),
  map: (items, args, caller) => list(items.map((_, index) => applied(items, index, args, caller))),
  filter: (items, args, caller) =>
    list(
      items.filter(
        (_, index) =>
          constantTruth(truthOf(applied(items, index, args, caller))) ??
          cannotLower("filter a list by a test that depends on the row", "Use some, find or reduce."),
      ),
    ),
  join(items, [separator = known(",")], { path }) {
    const texts = items.map((item) =>
      path.either(
        nullishOf(item),
        () => known(""),
        () => concatenate([item], path),
      ),
    );
    return concatenate(
      texts.flatMap((part, index) => (index === 0 ? [part] : [separator, part])),
      path,
    );
  },
  reduce(items, [callback = UNDEFINED, initial], caller) {
    let total = initial ?? items[0] ?? cannotLower("reduce an empty list without a first value");
    for (let index = initial ? 0 : 1; index < items.length; index++) {
      total = caller.call(callback, [total, items[index]!, known(index), list(items)]);
    }
    return total;
  },
};

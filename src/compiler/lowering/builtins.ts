// The closed list of JavaScript's own functions and methods that can be lowered.
import { isDate, isMap, isSet } from "node:util/types";
import { isTemporal } from "../../plan/types.js";
import { isAmong } from "./comparisons.js";
import { constantTruth, not } from "./conditions.js";
import { entriesOf, itemsOf, lookUp } from "./members.js";
import { areConstants, concatenate, fold, truncate } from "./operators.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { truthOf } from "./scalars.js";
import { type Abstract, condition, describe, known, type List, type Method, UNDEFINED } from "./values.js";

export interface Caller {
  readonly path: Path;
  call(callee: Abstract, args: readonly Abstract[]): Abstract;
}

type Builtin = (args: readonly Abstract[], path: Path) => Abstract;

function list(items: readonly Abstract[]): List {
  return { kind: "list", items };
}

function ofEntries(pick: (name: Abstract, value: Abstract) => Abstract): Builtin {
  return ([owner = UNDEFINED], path) =>
    path.distribute(owner, (branch) =>
      list(entriesOf(branch, path).map(([name, value]) => pick(known(name), value))),
    );
}

const FUNCTIONS = new Map<unknown, Builtin>([
  [Boolean, ([value = UNDEFINED]) => condition(truthOf(value))],
  [String, ([value = known("")], path) => concatenate([value], path)],
  [Math.trunc, ([value = UNDEFINED], path) => truncate(value, path)],
  [Object.keys, ofEntries((name) => name)],
  [Object.values, ofEntries((_name, value) => value)],
  [Object.entries, ofEntries((name, value) => list([name, value]))],
]);

export function callBuiltin(callee: object, args: readonly Abstract[], path: Path): Abstract {
  const builtin = FUNCTIONS.get(callee);
  if (builtin) return builtin(args, path);
  if (callee === Date.now || callee === Math.random || callee === Date) unrepeatable();
  const { name } = callee as { name?: string };
  return cannotLower(`call ${name || "this function"}, which is not a plain function in this project`);
}

function unrepeatable(): never {
  return cannotLower(
    "read the clock or draw a random number, because the result would be fixed in the plan",
    "Use a column of the row, or a param.",
  );
}

export function construct(callee: Abstract, args: readonly Abstract[]): Abstract {
  const target = callee.kind === "known" ? callee.value : undefined;
  if (target === Date && args.length === 0) unrepeatable();
  if (target === Date && areConstants(...args)) return fold(args, (...parts: [number]) => new Date(...parts));
  const items = target === Set && args[0] ? itemsOf(args[0]) : undefined;
  if (items && areConstants(...items)) return fold(items, (...members: unknown[]) => new Set(members));
  return cannotLower("use new, except for a Date or a Set of constants");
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

const LIST_METHODS: Readonly<Record<string, ListMethod>> = {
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
  reduce(items, [callback = UNDEFINED, initial], caller) {
    let total = initial ?? items[0] ?? cannotLower("reduce an empty list without a first value");
    for (let index = initial ? 0 : 1; index < items.length; index++) {
      total = caller.call(callback, [total, items[index]!, known(index), list(items)]);
    }
    return total;
  },
};

export function callMethod({ receiver, name }: Method, args: readonly Abstract[], caller: Caller): Abstract {
  const { path } = caller;
  const captured = receiver.kind === "known" ? receiver.value : undefined;
  const [first = UNDEFINED] = args;
  if ((receiver.kind === "list" || Array.isArray(captured)) && Object.hasOwn(LIST_METHODS, name)) {
    return LIST_METHODS[name]!(itemsOf(receiver), args, caller);
  }
  if ((isSet(captured) || isMap(captured)) && name === "has") {
    return condition(isAmong(first, Array.from(captured.keys(), known), path));
  }
  if (isMap(captured) && name === "get") {
    return lookUp(
      first,
      Array.from(captured, ([key, value]) => [known(key), known(value)] as const),
      path,
    );
  }
  if (name === "getTime" && isDate(captured)) return known(captured.getTime());
  if (name === "getTime" && receiver.kind === "sql" && isTemporal(receiver.expression.type)) {
    return { kind: "millis", date: receiver };
  }
  return cannotLower(`call ${name} on ${describe(receiver)}`);
}

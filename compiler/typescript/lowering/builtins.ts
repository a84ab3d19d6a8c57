// The closed list of JavaScript's own functions that can be lowered.
import { dateAt } from "./library/dates.js";
import { MATH_FUNCTIONS } from "./library/math.js";
import type { Lowering } from "./library/operands.js";
import { entriesOf, itemsOf } from "./members.js";
import { areConstants, concatenate, fold } from "./operators.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { mapValue, truthOf } from "./scalars.js";
import { type Abstract, computed, condition, known, list, UNDEFINED } from "./values.js";

function ofEntries(pick: (name: Abstract, value: Abstract) => Abstract): Lowering {
  return ([owner = UNDEFINED], path) =>
    path.distribute(owner, (branch) =>
      list(entriesOf(branch, path).map(([name, value]) => pick(known(name), value))),
    );
}

const FUNCTIONS = new Map<unknown, Lowering>([
  [Boolean, ([value = UNDEFINED]) => condition(truthOf(value))],
  [String, ([value = known("")], path) => concatenate([value], path)],
  ...MATH_FUNCTIONS,
  [
    Date.UTC,
    (args) =>
      areConstants(...args)
        ? fold(args, Date.UTC)
        : cannotLower("call Date.UTC on the row", "Use toTimestamp."),
  ],
  [
    Date.parse,
    ([text = UNDEFINED], path) =>
      areConstants(text)
        ? fold([text], Date.parse)
        : { kind: "millis", date: dateAt(path.present(text, "parse")) },
  ],
  [Object.keys, ofEntries((name) => name)],
  [Object.values, ofEntries((_name, value) => value)],
  [Object.entries, ofEntries((name, value) => list([name, value]))],
]);

export function isBuiltin(callee: object): boolean {
  return FUNCTIONS.has(callee);
}

export function callBuiltin(callee: object, args: readonly Abstract[], path: Path): Abstract {
  const builtin = FUNCTIONS.get(callee);
  if (builtin) return builtin(args, path);
  if (callee === Date.now || callee === Math.random || callee === Date) unrepeatable();
  if ([Number, Number.parseInt, Number.parseFloat].includes(callee as never))
    cannotLower("convert to a number without saying which SQL type", "Use cast, or tryCast.");
  const { name } = callee as { name?: string };
  return cannotLower(`call ${name || "this function"}, which is not a plain function in this project`);
}

function unrepeatable(): never {
  return cannotLower(
    "read the clock or draw a random number, because the result would be fixed in the plan",
    "Use now() or random() from millrace, which are read for each row, or a param.",
  );
}

export function construct(callee: Abstract, args: readonly Abstract[], path: Path): Abstract {
  const target = callee.kind === "known" ? callee.value : undefined;
  if (target === Date && args.length === 0) unrepeatable();
  if (target === Date && areConstants(...args)) return fold(args, (...parts: [number]) => new Date(...parts));
  if (target === Date && args.length === 1) return dateAt(path.present(args[0]!, "make a Date of"));
  if (target === Map) return computed(mapValue(itemsOf(args[0] ?? list([])).map(itemsOf)));
  const items = target === Set && args[0] ? itemsOf(args[0]) : undefined;
  if (items && areConstants(...items)) return fold(items, (...members: unknown[]) => new Set(members));
  return cannotLower("use new, except for a Date, a Map, or a Set of constants");
}

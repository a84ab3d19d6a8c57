// Whether the state of an edited job would be told to take back rows that it was not given, or never told of some that it was.
import type { FeedDescription, StateDescription } from "./description.js";
import { changedFunctions } from "./function-versions.js";
import type { Verdict } from "./verdicts.js";

const isRestored = ({ verdict }: Verdict): boolean => verdict === "kept" || verdict === "partial";

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** Gives the reason, if any. `verdicts` has those of all the new job's operators, each judged by itself. */
export function retractionObstacle(own: Verdict, verdicts: readonly Verdict[]): string | undefined {
  const { before, after, metrics } = own;
  if (!after || own.verdict === "incompatible") return undefined;
  const verdictOf = (name: string): Verdict | undefined =>
    verdicts.find((other) => other.after?.name === name);
  const origins = (after.feeds ?? []).flatMap((feed) => feed?.origins ?? []);
  const goesOn = origins.find((name) => isRestored(verdictOf(name)!));
  if (!before)
    return goesOn && `it would start empty, and then be told to take back rows that ${goesOn} gave before`;
  if (origins.length > 0) {
    const empty = after.metrics.find((_, index) => metrics[index] === undefined);
    if (empty) return `${empty.text} would start empty, and then be told to take back rows that it never saw`;
    const formerName = (name: string): string | undefined => {
      const found = verdictOf(name)!;
      return isRestored(found) ? found.before!.name : undefined;
    };
    const change = feedChange(before, after, formerName);
    if (change) return `its input updates, and ${change}, so what is taken back would not be what it holds`;
  }
  return own.verdict === "kept" || own.verdict === "partial"
    ? outletChange(before, after, own.verdict === "kept" && (!after.pinned || hasSameMeanings(before, after)))
    : undefined;
}

function pathChange(
  was: Pick<FeedDescription, "path">,
  is: Pick<FeedDescription, "path" | "calls">,
  changed: readonly string[],
): string | undefined {
  if (was.path !== is.path) return "a filter or another step on the way changed";
  const call = is.calls.find((name) => changed.includes(name));
  return call && `the function ${call} on the way changed`;
}

function feedChange(
  before: StateDescription,
  after: StateDescription,
  formerName: (name: string) => string | undefined,
): string | undefined {
  const changed = changedFunctions(before.functions, after.functions);
  for (const [input, feed] of after.feeds!.entries()) {
    const origins = feed?.origins.map(formerName) ?? [];
    const lost = feed?.origins[origins.indexOf(undefined)];
    if (lost) return `${lost} before it loses its state`;
    // Format 1 does not say on which side of the updates a filter was.
    if (!before.feeds) return same(before.filters, after.filters) ? undefined : "a filter before it changed";
    const old = before.feeds[input];
    if (!same(old?.origins.toSorted() ?? [], origins.toSorted())) return "the updates come from other steps";
    const change = old && feed && pathChange(old, feed, changed);
    if (change) return change;
  }
  return undefined;
}

/** A sink holds rows too. Its columns may change if they show a metric that `--allow` or `.id()` lets change. */
function outletChange(
  before: StateDescription,
  after: StateDescription,
  isWhole: boolean,
): string | undefined {
  const changed = changedFunctions(before.functions, after.functions);
  for (const outlet of after.outlets ?? []) {
    const old = before.outlets?.find(({ sink }) => sink === outlet.sink);
    if (!old) continue;
    const column = outlet.identity.find(({ name, text, calls }) => {
      const was = old.identity.find((own) => own.name === name);
      const hasMoved = old.identity.some((own) => own.text === text);
      return was && (!hasMoved || calls.some((call) => changed.includes(call)));
    });
    const change =
      pathChange(old, outlet, changed) ?? (isWhole && column && `the column ${column.name} changed`);
    if (change)
      return `it updates ${outlet.sink}, and ${change}, so rows that were written there would not be taken back`;
  }
  return undefined;
}

function hasSameMeanings(...pair: StateDescription[]): boolean {
  const [before, after] = pair.map(({ keys, metrics, columns }) =>
    [...keys, ...metrics, ...columns].map(({ text }) => text).sort(),
  );
  return same(before, after);
}

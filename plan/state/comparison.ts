// Compares one operator's old state with one new operator.

import { BY_DEFAULT, JOB_ZONE } from "../zones.js";
import type { Metric, StateDescription } from "./description.js";
import { changedFunctions } from "./function-versions.js";
import { type Meaning, sortedSet } from "./lineage.js";
import { columnSources, widens } from "./stored-rows.js";

export interface Comparison {
  /** Why the new operator cannot read the old state at all. */
  readonly obstacle: string | undefined;
  /** For each new metric, the old one whose values it takes. */
  readonly metrics: readonly (number | undefined)[];
  /** For each column of the rows that it stores, the position in the old rows. Set only if they must be rearranged. */
  readonly columns?: readonly (number | undefined)[] | undefined;
}

type Sameness = (before: Meaning, after: Meaning) => boolean;

const identical: Sameness = (before, after) => before.text === after.text && widens(before.type, after.type);

/**
 * `.id()` vouches for a rewritten expression or a renamed source. It does not make one column another:
 * the two must read a column in common, unless the old ones are gone from the source.
 */
function vouchedBy(state: StateDescription): Sameness {
  return (before, after) =>
    widens(before.type, after.type) &&
    (before.reads.some((name) => after.reads.includes(name)) ||
      before.reads.every((name) => !state.offered.includes(name)));
}

export function compareState(
  before: StateDescription,
  after: StateDescription,
  vouched: boolean,
): Comparison {
  const changed = changedFunctions(before.functions, after.functions);
  const unchanged: Sameness = (old, own) =>
    identical(old, own) && !own.calls?.some((name) => changed.includes(name));
  // A row that is computed in another way may not cancel the old one, so `.id()` cannot allow this.
  const isVouched = vouched && !after.feeds?.some(Boolean);
  const same = isVouched ? vouchedBy(after) : unchanged;
  const isRearranged = before.blank?.length || difference(before.columns, after.columns, same) !== undefined;
  const columns = isRearranged ? columnSources(before, after, unchanged) : undefined;
  const call = isVouched
    ? undefined
    : [after, ...after.keys, ...(columns ? [] : after.columns)]
        .flatMap(({ calls = [] }) => calls)
        .find((name) => changed.includes(name));
  return {
    obstacle: call
      ? `the function ${call} changed, or a job parameter that it reads`
      : obstacleBetween(before, after, same, vouched, columns !== undefined),
    metrics: matchMetrics(before, after, unchanged, same),
    columns,
  };
}

function listed(meanings: readonly Meaning[], withTypes: boolean): string {
  return `(${meanings.map(({ text, type }) => (withTypes ? `${text} ${type}` : text)).join(", ")})`;
}

function difference(
  before: readonly Meaning[],
  after: readonly Meaning[],
  same: Sameness,
): string | undefined {
  const hasMoved = (old: Meaning, index: number): boolean =>
    !identical(old, after[index]!) && after.some((other) => identical(old, other));
  const agree = (old: Meaning, index: number): boolean => same(old, after[index]!) && !hasMoved(old, index);
  if (before.length === after.length && before.every(agree)) return undefined;
  const withTypes = listed(before, false) === listed(after, false);
  return `from ${listed(before, withTypes)} to ${listed(after, withTypes)}`;
}

const IN_ZONE = " in ";

function zoneObstacle(before: StateDescription, { zones = [] }: StateDescription): string | undefined {
  const olds = before.zones ?? [before.window?.split(IN_ZONE)[1] ?? JOB_ZONE];
  // Where a plan leaves the zone to the job, the restore compares the zones that the two runs have.
  if (olds.length === 0 || zones.length === 0 || zones.includes(JOB_ZONE)) return undefined;
  if (olds.includes(JOB_ZONE))
    return zones.some((zone) => zone.endsWith(BY_DEFAULT))
      ? "it depends on the time zone, which was that of the machine and is not recorded. Name that zone once, with table.local-time-zone, and the state is kept"
      : undefined;
  const [was, is] = [olds, zones].map((own) =>
    sortedSet(own.map((zone) => zone.replace(BY_DEFAULT, ""))).join(" and "),
  );
  return was === is ? undefined : `its time zone changed from ${was} to ${is}`;
}

function obstacleBetween(
  before: StateDescription,
  after: StateDescription,
  same: Sameness,
  vouched: boolean,
  takesColumns: boolean,
): string | undefined {
  if (before.kind === after.kind && before.connector !== after.connector)
    return `its connector changed from ${before.connector ?? "files"} to ${after.connector ?? "files"}`;
  if (before.window?.split(IN_ZONE)[0] !== after.window?.split(IN_ZONE)[0]) {
    return `the window changed from ${before.window ?? "none"} to ${after.window ?? "none"}`;
  }
  const zones = zoneObstacle(before, after);
  if (zones) return zones;
  if (before.kind !== after.kind) return `the state is that of a ${before.kind}, and this is a ${after.kind}`;
  if (before.operation !== after.operation)
    return `it changed from "${before.operation}" to "${after.operation}"`;
  if (before.heldSide && before.heldSide !== after.heldSide)
    return `it held its ${before.heldSide} input, and the optimizer now has it hold the ${after.heldSide}`;
  const keys = difference(before.keys, after.keys, same);
  if (keys) return `the keys changed ${keys}`;
  if (before.values && String(before.values) !== String(after.values))
    return "the rows of a values() before it changed";
  const columns = !takesColumns && difference(before.columns, after.columns, same);
  if (columns) return `${after.window ? "the window's time" : "the stored columns"} changed ${columns}`;
  if (before.blank?.length && !takesColumns)
    return `older rows lack ${before.blank.join(" and ")}, which is now read`;
  if (before.retracts !== after.retracts) return `its input ${after.retracts ? "now" : "no longer"} updates`;
  if (!vouched && before.rows !== after.rows) return `its input changed from ${before.rows} to ${after.rows}`;
  return undefined;
}

function matchMetrics(
  before: StateDescription,
  after: StateDescription,
  unchanged: Sameness,
  same: Sameness,
): (number | undefined)[] {
  const find = (
    metric: Metric,
    test: Sameness,
    skipped: ReadonlySet<number | undefined>,
  ): number | undefined => {
    const index = before.metrics.findIndex(
      (old, position) => !skipped.has(position) && old.layout === metric.layout && test(old, metric),
    );
    return index < 0 ? undefined : index;
  };
  const sameColumns: Sameness = (old, metric) =>
    same(old, metric) && old.reads.join() === metric.reads.join();
  const matches: (number | undefined)[] = [];
  // Two metrics over a union can read alike and still differ, so each takes its own while there are enough.
  for (const metric of after.metrics)
    matches.push(find(metric, unchanged, new Set(matches)) ?? find(metric, unchanged, new Set()));
  // The closer likeness goes first, so that two rewritten metrics cannot take each other's values.
  for (const test of [sameColumns, same]) {
    after.metrics.forEach((metric, index) => {
      matches[index] ??= find(metric, test, new Set(matches));
    });
  }
  return matches;
}

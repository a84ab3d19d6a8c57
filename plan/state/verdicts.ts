// Decides what becomes of each operator's state after an edit. `check` and a restore both go by this.

import { isSqlSource, type Manifest } from "../manifest.js";
import { STATE_NAME } from "../state-names.js";
import { type Comparison, compareState } from "./comparison.js";
import type { Allowance, Consent } from "./consent.js";
import { layoutHash, type StateDescription } from "./description.js";
import { changedFunctions } from "./function-versions.js";
import { retractionObstacle } from "./retractions.js";

export interface Verdict {
  readonly verdict: "kept" | "new" | "incompatible" | Consent;
  readonly before?: StateDescription | undefined;
  readonly after?: StateDescription | undefined;
  /** For each new metric, the old one whose values it takes. */
  readonly metrics: Comparison["metrics"];
  readonly columns?: Comparison["columns"];
  readonly reason: string;
  readonly remedy?: string | undefined;
}

export function isAcceptable({ verdict }: Verdict, allowed: readonly Allowance[]): boolean {
  return verdict === "kept" || verdict === "new" || allowed.some((consent) => consent === verdict);
}

/** Gives a verdict for each new operator, in order, and then one for each old state that is left over. */
export function judgeState(olds: readonly StateDescription[], news: readonly StateDescription[]): Verdict[] {
  const unclaimed = new Set(olds);
  const verdicts = new Map<StateDescription, Verdict>();
  /** Pairs the operators that are still free, best score first. Undefined means no match. */
  const pair = (score: (before: StateDescription, after: StateDescription) => number | undefined): void => {
    const free = news.filter((after) => !verdicts.has(after));
    const candidates = free
      .flatMap((after) => [...unclaimed].map((before) => ({ before, after, score: score(before, after) })))
      .filter((candidate) => candidate.score !== undefined)
      .sort((a, b) => b.score! - a.score!);
    for (const { before, after } of candidates) {
      if (!verdicts.has(after) && unclaimed.delete(before)) verdicts.set(after, verdictOn(before, after));
    }
  };
  pair((before, after) => (isClaim(before, after) ? 1 : undefined));
  pair(likeness);
  pair((before, after) => (takesPlaceOf(before, after) ? Number(before.kind === after.kind) : undefined));

  const fresh = news.filter((after) => !verdicts.has(after));
  const alone = news.map((after): Verdict => verdicts.get(after) ?? unmatched(after, olds));
  return [
    ...alone.map((own) => withObstacle(own, retractionObstacle(own, alone))),
    ...[...unclaimed].map((before) => dropped(before, fresh)),
  ];
}

function unmatched(after: StateDescription, olds: readonly StateDescription[]): Verdict {
  const isRead = after.values?.some((hash) => olds.some(({ values }) => values?.includes(hash)));
  const verdict: Verdict = { verdict: "new", after, metrics: [], reason: newReason(after) };
  return withObstacle(
    verdict,
    isRead ? "it would never get the rows of values(), which have been read" : undefined,
  );
}

function withObstacle(verdict: Verdict, obstacle: string | undefined): Verdict {
  if (!obstacle) return verdict;
  const remedy = "Undo the change, or run the job with --backfill or --fresh.";
  return { ...verdict, verdict: "incompatible", reason: `${obstacle}.`, remedy };
}

/** Flink numbers its nodes afresh at each compilation, so a number is a claim only when `.id(n)` gave it. */
function isClaim(before: StateDescription, after: StateDescription): boolean {
  return before.name === after.name && (after.pinned || STATE_NAME.test(after.name));
}

function sharesSink(before: StateDescription, after: StateDescription): boolean {
  return before.sinks.some((sink) => after.sinks.includes(sink));
}

/** For operators that the user has not named: the same grouping, with or without the same metrics. */
function likeness(before: StateDescription, after: StateDescription): number | undefined {
  if (before.pinned || after.pinned) return undefined;
  const { obstacle, metrics } = compareState(before, after, false);
  const shared = new Set(metrics.filter((index) => index !== undefined)).size;
  const isWhole = shared === before.metrics.length && !metrics.includes(undefined);
  if (obstacle || !(isWhole || sharesSink(before, after))) return undefined;
  const signs = [isWhole, sharesSink(before, after), sameFilters(before, after), before.name === after.name];
  return signs.reduce((score, sign) => score * 2 + Number(sign), 0) + shared / (shared + 1);
}

function takesPlaceOf(before: StateDescription, after: StateDescription): boolean {
  const aggregates = [before, after].every(({ kind }) => kind === "aggregate" || kind === "window");
  const keepRows = before.kind === after.kind && after.operation !== undefined;
  const cannotRead = compareState(before, after, false).obstacle !== undefined;
  return (aggregates || keepRows) && !after.pinned && sharesSink(before, after) && cannotRead;
}

function sameFilters(before: StateDescription, after: StateDescription): boolean {
  return JSON.stringify(before.filters) === JSON.stringify(after.filters);
}

function verdictOn(before: StateDescription, after: StateDescription): Verdict {
  const isVouched = before.name === after.name && (after.pinned || before.pinned);
  const { obstacle, metrics, columns } = compareState(before, after, isVouched);
  const common = { before, after, metrics, columns };
  const claim = isVouched ? "" : claimAdvice(before, after);
  if (obstacle) {
    const remedy = `Undo the change, or give the operator a new .id("…") and allow "dropped" to start it empty.${claim}`;
    return { ...common, verdict: "incompatible", reason: `${obstacle}.`, remedy };
  }
  const gained = after.metrics.filter((_, index) => metrics[index] === undefined);
  const lost = before.metrics.filter((_, index) => !metrics.includes(index));
  if (gained.length + lost.length === 0)
    return { ...common, verdict: "kept", reason: keptReason(before, after, metrics) };
  const cause = changedFunctions(before.functions, after.functions).find((name) =>
    gained.some(({ calls }) => calls?.includes(name)),
  );
  const changes = [
    ...gained.map(({ text }) => `${text} starts empty`),
    ...lost.map(({ text }) => `the values of ${text} are dropped`),
  ];
  const remedy = `Pass --allow partial to keep the other metrics. Flink cannot restore this state.${claim}`;
  return {
    ...common,
    verdict: "partial",
    reason: `${changes.join("; ")}.${cause ? ` The function ${cause} changed, or a job parameter that it reads.` : ""}`,
    remedy,
  };
}

function keptReason(
  before: StateDescription,
  after: StateDescription,
  metrics: Comparison["metrics"],
): string {
  const edited = changedFunctions(before.functions, after.functions).find(
    (name) => after.kind === "process" && after.calls?.includes(name),
  );
  const notes = [
    edited && `The function ${edited} changed, and goes on with the state and timers that it had.`,
    !sameFilters(before, after) && "Its filters changed, which affects new rows only.",
    layoutHash(before) !== layoutHash(after) && "Its types changed, so Flink would not restore it.",
    before.path !== after.path && `Its path changed from ${before.path} to ${after.path}.`,
    before.name !== after.name && `Flink would not restore it, as its name changed from ${before.name}.`,
    metrics.some((old, index) => old !== index) && "Its metrics changed places: do not restore it on Flink.",
  ];
  return ["the same state.", ...notes.filter(Boolean)].join(" ");
}

function newReason(after: StateDescription): string {
  if (after.kind === "source") return "it reads from the start.";
  return "it starts empty, and sees only rows that are not yet read.";
}

function canClaim(before: StateDescription, after: StateDescription): boolean {
  const { obstacle, metrics } = compareState(before, after, true);
  return !obstacle && metrics.length === before.metrics.length && !metrics.includes(undefined);
}

function claimAdvice(before: StateDescription, after: StateDescription): string {
  if (!canClaim(before, after)) return "";
  const id = STATE_NAME.test(before.name) ? `"${before.name}"` : before.name;
  return ` If it is the same state after all, claim it with .id(${id}).`;
}

function dropped(before: StateDescription, fresh: readonly StateDescription[]): Verdict {
  const heir = fresh.find((after) => canClaim(before, after));
  const remedy = `Pass --allow dropped to discard it.${heir ? claimAdvice(before, heir) : ""}`;
  return { verdict: "dropped", before, metrics: [], reason: "no operator has this state any more.", remedy };
}

/** Such as `aggregate by (orders.user)`. */
export function stateTitle({ kind, keys, window }: StateDescription): string {
  const by = keys.length > 0 ? ` by (${keys.map((key) => key.text).join(", ")})` : "";
  return `${window ?? kind}${by}`;
}

/** For a job from SQL, the remedies name what stands for `.id()` there. */
export function inWordsOf(manifest: Manifest | undefined, verdicts: readonly Verdict[]): Verdict[] {
  if (!manifest || !isSqlSource(manifest.source)) return [...verdicts];
  return verdicts.map((verdict) => {
    const isTable = /^(source|sink|upsert)$/.test((verdict.after ?? verdict.before)!.kind);
    const remedy = verdict.remedy?.replace(
      /\.id\("(.*?)"\)/g,
      isTable ? "'millrace.id' = '$1'" : "/*+ STATE_ID('$1') */",
    );
    return remedy ? { ...verdict, remedy } : verdict;
  });
}

/** A place in a user's file. Lines and columns count from 1. */
export interface SourceLocation {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly length?: number | undefined;
}

export interface Diagnostic {
  readonly severity: "error" | "warning";
  /** A stable name for the kind of problem, such as `unknown-column`. */
  readonly code: string;
  readonly message: string;
  readonly location?: SourceLocation | undefined;
  /** How to fix it. */
  readonly hint?: string | undefined;
}

/** A user's mistake, found before any row is read. Commands exit with status 2. */
export class Refusal extends Error {
  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map(summarize).join("\n"));
    this.name = "Refusal";
  }
}

function summarize({ location, message, hint }: Diagnostic): string {
  const place = location ? `${location.file}:${location.line}:${location.column}: ` : "";
  return `${place}${message}${hint ? ` ${hint}` : ""}`;
}

type Details = Pick<Diagnostic, "location" | "hint">;

export function refuse(code: string, message: string, details: Details = {}): never {
  throw new Refusal([{ severity: "error", code, message, ...details }]);
}

/** Runs `work`, rewriting any refusal on its way out, to add what only the caller knows. */
export function amendRefusals<T>(amend: (diagnostic: Diagnostic) => Diagnostic, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(error.diagnostics.map(amend)) : error;
  }
}

/** For a caller that reports a refusal and carries on. */
export async function refusalOr<T>(work: () => Promise<T>): Promise<T | Refusal> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

/** Gives a location to the refusals of `work` that have none. */
export function locatedAt<T>(location: SourceLocation | undefined, work: () => T): T {
  return amendRefusals((diagnostic) => ({ ...diagnostic, location: diagnostic.location ?? location }), work);
}

/** Starts the refusals of `work` with the thing they are about, such as a file or a node. */
export function concerning<T>(subject: string, work: () => T): T {
  return amendRefusals(
    (diagnostic) => ({ ...diagnostic, message: `${subject}: ${diagnostic.message}` }),
    work,
  );
}

function byLikeness(wrong: string, candidates: readonly string[]): { name: string; distance: number }[] {
  return candidates
    .map((name) => ({ name, distance: editDistance(wrong.toLowerCase().slice(0, 200), name.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
}

/** The candidate that `wrong` looks like a slip for, if any. */
export function likelyMeant(wrong: string, candidates: readonly string[]): string | undefined {
  const [best] = byLikeness(wrong, candidates);
  return best && best.distance <= Math.max(2, Math.floor(wrong.length / 5)) ? best.name : undefined;
}

/** Names the closest candidate, or else lists them all. */
export function suggest(wrong: string, candidates: readonly string[]): string {
  const meant = likelyMeant(wrong, candidates);
  if (meant !== undefined) return `Did you mean "${meant}"?`;
  if (candidates.length === 0) return "There are none to choose from.";
  if (candidates.length <= 20) return `Allowed: ${candidates.join(", ")}.`;
  const closest = byLikeness(wrong, candidates).slice(0, 5);
  return `The closest are: ${closest.map(({ name }) => name).join(", ")}.`;
}

function editDistance(from: string, to: string): number {
  let previous = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const current = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const substitution = previous[j]! + (from[i] === to[j] ? 0 : 1);
      current.push(Math.min(substitution, previous[j + 1]! + 1, current[j]! + 1));
    }
    previous = current;
  }
  return previous[to.length]!;
}

/** A value as it appears in a message: quoted, on one line, and cut short. */
export function quote(text: string): string {
  return text.length > 80 ? `${JSON.stringify(text.slice(0, 80))}…` : JSON.stringify(text);
}

/** The reason in an error, without the system call and path that Node adds to it. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return /^E[A-Z]+: ([^,]+),/.exec(error.message)?.[1] ?? error.message;
}

export function unknownColumn(name: string, names: readonly string[]): never {
  return refuse("unknown-column", `there is no column ${quote(name)}.`, { hint: suggest(name, names) });
}

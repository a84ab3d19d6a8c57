// What a build tells the job while its module runs. It is global, so that every copy of the SDK sees it.

import type { SourceLocation } from "../plan/diagnostics.js";
import type { UserFunction } from "../plan/user-functions.js";

export interface Session {
  /** The call in the project's source that is being made. The compiler's tags keep it current. */
  callSite: SourceLocation | undefined;
  /** From `--param`. */
  readonly given: ReadonlyMap<string, string>;
  readonly declared: Set<string>;
  /** Counts steps, so that the later of two can be told. */
  steps: number;
  readonly functions: UserFunction[];
  /** Set while user functions run. */
  jobParameters?: ReadonlyMap<string, string> | undefined;
}

const SESSION = Symbol.for("millrace.session");
const holder = globalThis as { [SESSION]?: Session };

export function beginSession(given: ReadonlyMap<string, string>): Session {
  holder[SESSION] = { callSite: undefined, given, declared: new Set(), steps: 0, functions: [] };
  return holder[SESSION];
}

export function currentSession(): Session {
  return holder[SESSION] ?? beginSession(new Map());
}

// Fills `env()` and `secret()` from the environment, and keeps the secrets out of what is shown.
import { Refusal, refuse } from "../../plan/diagnostics.js";
import { mapTables, type Plan, variablesOf } from "../../plan/graph.js";
import { fillPlaceholders, MASK } from "../../plan/options/placeholders.js";
import { JobFailure } from "../errors.js";

export function checkVariablesSet(names: readonly string[]): void {
  const missing = [...new Set(names)].filter((name) => process.env[name] === undefined);
  if (missing.length === 0) return;
  const which = missing.length > 1 ? `variables ${missing.join(", ")} are` : `variable ${missing[0]} is`;
  refuse("missing-variable", `the environment ${which} not set.`, {
    hint: "The job's tables take options from there.",
  });
}

export function withVariables(plan: Plan): Plan {
  const names = [...variablesOf(plan, "env"), ...variablesOf(plan, "secret")];
  if (names.length === 0) return plan;
  checkVariablesSet(names);
  const filled = (key: string, text: string): string =>
    fillPlaceholders(key, text, (name) => process.env[name]!);
  return mapTables(plan, (table) => ({
    ...table,
    writtenOptions: table.options,
    options: new Map([...table.options].map(([key, text]) => [key, filled(key, text)])),
  }));
}

export class Secrets {
  /** The longest first, since one may hold another. A message may have quoted it. */
  private readonly spellings: readonly string[];

  /** Takes the names of the variables that hold them. */
  constructor(names: readonly string[]) {
    const values = names.flatMap((name) => process.env[name] || []);
    const quoted = values.map((value) => JSON.stringify(value).slice(1, -1));
    const cutShort = values.flatMap((value) => (value.length > 16 ? value.slice(0, 16) : []));
    this.spellings = [...values, ...quoted, ...values.map(encodeURIComponent), ...cutShort].sort(
      (a, b) => b.length - a.length,
    );
  }

  hideIn(text: string): string {
    return this.spellings.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
  }

  hideInError(error: unknown): unknown {
    if (this.spellings.length === 0 || !(error instanceof Error)) return error;
    const hidden = (text: string | undefined): string | undefined => text && this.hideIn(text);
    if (error instanceof Refusal) {
      return new Refusal(
        error.diagnostics.map((found) => ({
          ...found,
          message: this.hideIn(found.message),
          hint: hidden(found.hint),
        })),
      );
    }
    const hint = error instanceof JobFailure ? { hint: hidden(error.hint) } : {};
    return Object.assign(
      error,
      { message: this.hideIn(error.message), stack: hidden(error.stack), cause: undefined },
      hint,
    );
  }
}

// Connector options that are filled when the job starts, so that one plan serves every environment.
import { quote, refuse } from "../plan/diagnostics.js";
import { type Placeholder, placeholderText } from "../plan/options/placeholders.js";

function placeholder(kind: Placeholder["kind"], name: string): string {
  if (typeof name === "string" && /^[A-Za-z_]\w*$/.test(name)) return placeholderText({ kind, name });
  return refuse("bad-argument", `${quote(String(name))} cannot name an environment variable.`, {
    hint: 'Use letters, digits and "_".',
  });
}

/**
 * The value that an environment variable has when the job starts. It may be part of a longer text.
 *
 * ```ts
 * filesystem({ path: `${env("DATA")}/orders`, format: csv() });
 * ```
 */
export function env(name: string): string {
  return placeholder("env", name);
}

/** As `env`, for a value that is never shown: `connector("jdbc", { password: secret("PG_PASSWORD") })` */
export function secret(name: string): string {
  return placeholder("secret", name);
}

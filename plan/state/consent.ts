import { quote, refuse } from "../diagnostics.js";

const CONSENTS = ["partial", "dropped"] as const;

/** A verdict that loses state, and so needs the user's word. */
export type Consent = (typeof CONSENTS)[number];

/** `check` can also pass what a backfill would settle. */
export type Allowance = Consent | "backfill";

export function checkAllowances(words: readonly string[]): Allowance[] {
  const consents = checkConsents(words.filter((word) => word !== "backfill"));
  return words.includes("backfill") ? [...consents, "backfill"] : consents;
}

export function checkConsents(words: readonly string[]): Consent[] {
  return words.map(
    (word) =>
      CONSENTS.find((consent) => consent === word) ??
      refuse("bad-argument", `${quote(word)} cannot be allowed.`, {
        hint: `Allowed: ${CONSENTS.join(", ")}. Incompatible state needs run --backfill, or a new .id(), which drops it.`,
      }),
  );
}

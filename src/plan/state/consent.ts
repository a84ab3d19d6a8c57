import { quote, refuse } from "../diagnostics.js";

const CONSENTS = ["partial", "dropped"] as const;

/** A verdict that loses state, and so needs the user's word. */
export type Consent = (typeof CONSENTS)[number];

export function checkConsents(words: readonly string[]): Consent[] {
  return words.map(
    (word) =>
      CONSENTS.find((consent) => consent === word) ??
      refuse("bad-argument", `${quote(word)} cannot be allowed.`, {
        hint: `Allowed: ${CONSENTS.join(", ")}. Incompatible state needs a new .id(), which drops it.`,
      }),
  );
}

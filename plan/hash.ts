import { createHash } from "node:crypto";

/** State identities are made of these, so the function is frozen. */
export function shortHash(parts: readonly unknown[], digits: number): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, digits);
}

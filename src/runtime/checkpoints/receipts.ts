// Empty files in a snapshot's folder that say how much of its output has been committed. Readers may take output away,
// so nothing else tells a file that was committed from one that was lost.
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";

/** `committed` covers the files that were complete at the snapshot. `resumed` covers those that were open too. */
export type Receipt = "committed" | "resumed";

export function receiptIn(folder: string): Receipt | undefined {
  return (["resumed", "committed"] as const).find((receipt) => existsSync(join(folder, `_${receipt}`)));
}

/** A savepoint may be read-only. Without a receipt a restore only has to find the files. */
export async function writeReceipt(folder: string, receipt: Receipt): Promise<void> {
  await writeFile(join(folder, `_${receipt}`), "").catch(() => undefined);
}

// Empty files in a snapshot's folder that say how much of its output has been committed. Readers may take output away,
// so nothing else tells a file that was committed from one that was lost.

import type { Receipt } from "../operators/context.js";
import { join } from "../storage/paths.js";
import { exists, storageOf } from "../storage/storage.js";

export async function receiptIn(folder: string): Promise<Receipt | undefined> {
  for (const receipt of ["resumed", "committed"] as const)
    if (await exists(join(folder, `_${receipt}`))) return receipt;
  return undefined;
}

/** A savepoint may be read-only. Without a receipt a restore only has to find the files. */
export async function writeReceipt(folder: string, receipt: Receipt): Promise<void> {
  await storageOf(folder)
    .write(join(folder, `_${receipt}`), "")
    .catch(() => undefined);
}

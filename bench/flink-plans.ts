// Has Flink compile the plans that a benchmark runs.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { BATCH_PLANNING, Flink, splitStatements } from "../tools/flink/driver.js";

/** Writes NAME.json into `folder` for each script. A name that starts with `batch-` gets a batch plan. */
export async function compilePlans(folder: string, scripts: ReadonlyMap<string, string>): Promise<void> {
  const flink = new Flink(folder);
  try {
    for (const [name, script] of scripts) {
      const config = name.startsWith("batch-")
        ? { ...BATCH_PLANNING, "table.exec.disabled-operators": "SortMergeJoin" }
        : {};
      writeFileSync(join(folder, `${name}.json`), await flink.compile(splitStatements(script), config));
    }
  } finally {
    await flink.close();
  }
}

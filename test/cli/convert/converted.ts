import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { MARK } from "../../../cli/convert/code.js";
import { jobText, readScript } from "../../../cli/convert/job-text.js";
import { compile, writeBuiltFolder } from "../../../compiler/index.js";
import { pipeline } from "../../support/project.js";

/** The first attempt of `pipeline convert`, which saves building each job twice. Gives the new file. */
export async function convertFile(script) {
  const file = script.replace(/\.sql$/, ".ts");
  writeFileSync(file, jobText(await readScript(script), file).marked.replace(MARK, ""));
  return file;
}

export async function runConverted(file, ...flags) {
  writeBuiltFolder(join(dirname(file), "built"), (await compile(file)).files);
  return pipeline("run", join(dirname(file), "built"), ...flags);
}

// Runs recorded cases through any command: npm run conformance -- [--only PREFIX,…] [-- COMMAND…]
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { argumentsOf, CORPUS, caseNames, faultIn, recordingOf } from "./corpus.js";

const { values, positionals } = parseArgs({ allowPositionals: true, options: { only: { type: "string" } } });
const ownCommand = [process.execPath, join(CORPUS, "../../dist/pipeline.cjs"), "run"];
const givenCommand = positionals.map((word) =>
  /[\\/]/.test(word) && existsSync(word) ? resolve(word) : word,
);
const [program, ...args] = givenCommand.length > 0 ? givenCommand : ownCommand;
const prefixes = values.only?.split(",") ?? [""];
const names = caseNames().filter((name) => prefixes.some((prefix) => name.startsWith(prefix)));

let failures = 0;
for (const name of names) {
  const settings = {
    cwd: CORPUS,
    env: { ...process.env, TZ: "UTC" },
    encoding: "utf8",
    timeout: 30_000,
  } as const;
  const fault = faultIn(spawnSync(program!, [...args, ...argumentsOf(name)], settings), recordingOf(name));
  if (fault === undefined) continue;
  failures++;
  console.log(`${name}: ${fault}`);
}
console.log(`${names.length - failures} passed, ${failures} failed`);
process.exitCode = failures > 0 || names.length === 0 ? 1 : 0;

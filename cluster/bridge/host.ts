// The program that a Flink task starts to run a job's functions: a question on each line of input, and an answer on each of output.

import { readSync } from "node:fs";
import { reasonOf } from "../../plan/diagnostics.js";
import { readManifest } from "../../plan/manifest.js";
import { mapKind } from "../../plan/options/collections.js";
import { readJobOptions } from "../../plan/options/registry.js";
import { errorCode } from "../../runtime/errors.js";
import { loadFunctions } from "../../runtime/functions/user/load.js";
import { writeOut } from "../../runtime/process-host.js";
import { unpackJob } from "../job-record.js";
import { type Answerer, answererFor, type Step } from "./answers.js";
import { lambdaAnswerers } from "./lambdas.js";

/** Blocking for the next line answers in half the time that the event loop takes. */
function* questions(): Generator<unknown[]> {
  const chunk = Buffer.alloc(1 << 16);
  let parts: Buffer[] = [];
  for (let length = readChunk(chunk); length > 0; length = readChunk(chunk)) {
    // Flink sends nothing more until it has its answer.
    if (chunk[length - 1] !== "\n".charCodeAt(0)) parts.push(Buffer.from(chunk.subarray(0, length)));
    else {
      const line =
        parts.length === 0
          ? chunk.toString("utf8", 0, length)
          : Buffer.concat([...parts, chunk.subarray(0, length)]).toString();
      parts = [];
      yield JSON.parse(line);
    }
  }
}

function readChunk(chunk: Buffer): number {
  for (;;) {
    try {
      return readSync(0, chunk);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN" && errorCode(error) !== "EINTR") throw error;
    }
  }
}

async function load(packed: string): Promise<Map<string, Answerer>> {
  const { plan, manifest, functions = "", options } = unpackJob(packed);
  const jobParameters = mapKind.parse(options["pipeline.global-job-parameters"] ?? "") ?? new Map();
  const declared = await loadFunctions(
    { functions: { code: functions }, manifest: manifest === undefined ? undefined : readManifest(manifest) },
    jobParameters,
  );
  const settings = readJobOptions(
    Object.entries(options).filter(([key]) => /^(millrace\.|table\.)/.test(key)),
  );
  return new Map([
    ...[...declared].map(([name, own]) => [name, answererFor(own)] as const),
    ...lambdaAnswerers(plan, settings),
  ]);
}

// What a function prints must not be taken for an answer.
Object.defineProperty(process, "stdout", { value: process.stderr });

let answerers: Map<string, Answerer> | undefined;
for (const question of questions()) {
  let answer: unknown;
  try {
    const [name, step, args, states] = question as [string, Step, unknown[], string[]];
    answer = [answerers ? answerers.get(name)!(step, args, states) : null];
    answerers ??= await load(name);
  } catch (error) {
    answer = reasonOf(error).replaceAll("\n", " ");
  }
  writeOut(`${JSON.stringify(answer)}\n`, "stdout");
}
process.exit(0);

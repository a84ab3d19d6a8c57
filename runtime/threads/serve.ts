// The program of a helper thread.
import { on } from "node:events";
import { workerData } from "node:worker_threads";
import { readJobOptions } from "../../plan/options/registry.js";
import { functionsOf } from "../dataflow/runnable-job.js";
import { workingFolders } from "../state/backend.js";
import { Helper } from "./helper.js";
import { type Answer, type Briefing, failureOf, type Question } from "./messages.js";
import { PagePool } from "./pages.js";

/** False on a thread of the user's own too. */
export function isHelper(): boolean {
  return (workerData as Partial<Briefing> | null | undefined)?.millraceHelper === true;
}

export async function serve(): Promise<void> {
  const { port, job: briefed, options: given } = workerData as Briefing;
  const job = { ...briefed, options: readJobOptions(given) };
  const pages = new PagePool(workingFolders(job.options)[0]!);
  const helper = new Helper({ job, pages, functions: await functionsOf(job, job.options) });
  const questions = on(port, "message") as AsyncIterable<[Question]>;
  port.postMessage({});
  for await (const [{ method, node, argument }] of questions) {
    let answer: Answer;
    try {
      answer = { result: await helper[method](job.plan.nodes[node]!, argument as never) };
    } catch (error) {
      answer = { failure: failureOf(error) };
    }
    port.postMessage(answer);
  }
}

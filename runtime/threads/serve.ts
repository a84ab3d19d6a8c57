// The program of a helper thread.
import { workerData } from "node:worker_threads";
import { readJobOptions } from "../../plan/options/registry.js";
import { functionsOf } from "../dataflow/runnable-job.js";
import { Helper } from "./helper.js";
import { type Answer, type Briefing, buffersIn, failureOf, type Question } from "./messages.js";

/** False on a thread of the user's own too. */
export function isHelper(): boolean {
  return (workerData as Partial<Briefing> | null | undefined)?.millraceHelper === true;
}

export async function serve(): Promise<void> {
  const { port, job: briefed, options: given } = workerData as Briefing;
  const job = { ...briefed, options: readJobOptions(given) };
  const helper = new Helper({ job, functions: await functionsOf(job, job.options) });

  function answerTo({ method, node, argument }: Question): Answer {
    try {
      return { result: helper[method](job.plan.nodes[node]!, argument as never) };
    } catch (error) {
      return { failure: failureOf(error) };
    }
  }

  port.on("message", (question: Question) => {
    const answer = answerTo(question);
    port.postMessage(answer, buffersIn(answer.result));
  });
  port.postMessage({});
}

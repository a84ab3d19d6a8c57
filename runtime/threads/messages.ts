// What passes between the job's thread and a helper.
import type { MessagePort } from "node:worker_threads";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import { DataError, JobFailure } from "../errors.js";
import type { Helper } from "./helper.js";

export interface Briefing {
  readonly millraceHelper: true;
  readonly port: MessagePort;
  readonly job: Omit<RunnableJob, "options">;
  readonly options: ReadonlyMap<string, string>;
}

export interface Question {
  readonly method: keyof Helper;
  /** A place in the plan's list. */
  readonly node: number;
  readonly argument: unknown;
}

/** A helper's first, which answers no question, says that it is ready. */
export interface Answer {
  readonly result?: unknown;
  readonly failure?: Failure;
}

interface Failure extends Pick<JobFailure, "message" | "hint" | "step"> {
  readonly isOfData: boolean;
}

/** Any other error is our own fault, and ends the thread. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof JobFailure)) throw error;
  return { message: error.message, hint: error.hint, step: error.step, isOfData: error instanceof DataError };
}

export function errorOf({ message, hint, step, isOfData }: Failure): JobFailure {
  return Object.assign(new (isOfData ? DataError : JobFailure)(message, hint), { step });
}

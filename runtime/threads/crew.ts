// A job's helper threads, which start at the first need. Each answers its questions in order.
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { reasonOf } from "../../plan/diagnostics.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { JobFailure } from "../errors.js";
import { Helper } from "./helper.js";
import { type Answer, type Briefing, errorOf, type Question } from "./messages.js";
import type { Parcel } from "./outlet.js";
import type { PagePool } from "./pages.js";
import type { Workplace } from "./region-flow.js";

export interface Task<Result> {
  isDone: boolean;
  result: Result;
  /** It is thrown to whoever waits for this task, and not to a source that happens to be reading. */
  failure?: JobFailure | undefined;
}

interface Member {
  readonly worker: Worker;
  readonly port: MessagePort;
  readonly started: Task<unknown>;
  readonly unanswered: Task<unknown>[];
}

export interface CrewSettings {
  readonly size: number;
  /** The file that a helper runs. */
  readonly script: string | URL;
  /** Whether the job asks for threads. If not, it does without one that cannot start, and lends them no functions. */
  readonly isAsked: boolean;
  /** Tells a job that is resting that there is something for it. */
  wake(): void;
}

const hasRows = ({ batch = [], routed = [] }: Partial<Parcel> = {}): boolean =>
  batch.length > 0 || routed.some((own) => own.length > 0);

export class Crew {
  readonly size: number;
  private readonly members: Member[] = [];
  readonly pages: PagePool;
  private own: Helper | undefined;
  private failure: JobFailure | undefined;
  private onNews: (() => void) | undefined;

  constructor(
    private readonly workplace: Workplace,
    private readonly settings: CrewSettings,
  ) {
    this.size = settings.size;
    this.pages = workplace.pages;
  }

  get isStarted(): boolean {
    return this.members.length > 0;
  }

  /** Does a helper's work on this thread. */
  get here(): Helper {
    this.own ??= new Helper(this.workplace);
    return this.own;
  }

  start(): void {
    while (this.members.length < this.size) this.members.push(this.hire());
  }

  /** A helper that is ready and has fewer than so many questions, if there is one. */
  leastBusy(limit: number): number | undefined {
    const loads = this.members.map(({ started, unanswered }) => (started.isDone ? unanswered.length : limit));
    const least = Math.min(...loads);
    return least < limit ? loads.indexOf(least) : undefined;
  }

  ask<Method extends keyof Helper>(
    helper: number,
    method: Method,
    node: PlanNode,
    argument: Parameters<Helper[Method]>[1],
  ): Task<Awaited<ReturnType<Helper[Method]>>> {
    const task: Task<unknown> = { isDone: false, result: undefined };
    const { port, unanswered } = this.members[helper]!;
    const question: Question = { method, node: this.workplace.job.plan.nodes.indexOf(node), argument };
    port.postMessage(question);
    unanswered.push(task);
    return task as Task<Awaited<ReturnType<Helper[Method]>>>;
  }

  /** Takes in the answers that have come, without a turn of the event loop. It throws if a helper has died. */
  collect(): void {
    for (const member of this.members) {
      for (let next = receiveMessageOnPort(member.port); next; next = receiveMessageOnPort(member.port))
        this.accept(member, next.message);
    }
    if (this.failure) throw this.failure;
  }

  /** Waits for an answer or a failure. */
  news(): Promise<void> {
    return new Promise((resolve) => {
      this.onNews = resolve;
    });
  }

  async all<Result>(tasks: readonly Task<Result>[]): Promise<Result[]> {
    for (this.collect(); !tasks.every(({ isDone }) => isDone); this.collect()) await this.news();
    const failure = tasks.find((task) => task.failure)?.failure;
    if (failure) throw failure;
    return tasks.map(({ result }) => result);
  }

  close(): void {
    for (const { worker, port } of this.members) {
      port.close();
      void worker.terminate();
    }
    this.pages.close();
  }

  private hire(): Member {
    const { options, functions, ...job } = this.workplace.job;
    const { port1: port, port2 } = new MessageChannel();
    const briefing: Briefing = {
      millraceHelper: true,
      port: port2,
      job: { ...job, functions: this.settings.isAsked ? functions : undefined },
      options: options.given,
    };
    const worker = new Worker(this.settings.script, {
      workerData: briefing,
      transferList: [port2],
      execArgv: [],
    });
    const started = { isDone: false, result: undefined };
    const member = { worker, port, started, unanswered: [started] };
    port.on("message", (answer: Answer) => this.accept(member, answer));
    const die = (how: string): void => {
      if (started.isDone || this.settings.isAsked) this.fail(new JobFailure(`a worker thread ${how}`));
    };
    worker.on("error", (error) => die(`failed: ${reasonOf(error)}`));
    worker.on("exit", (status) => die(`ended with status ${status}.`));
    return member;
  }

  private accept({ unanswered }: Member, { result, failure }: Answer): void {
    Object.assign(unanswered.shift()!, { isDone: true, result, failure: failure && errorOf(failure) });
    // Waking for the empty answer to a tick would keep an idle job spinning.
    if (failure || hasRows(result as Partial<Parcel> | undefined)) this.settings.wake();
    this.onNews?.();
  }

  private fail(failure: JobFailure): void {
    this.failure ??= failure;
    this.settings.wake();
    this.onNews?.();
  }
}

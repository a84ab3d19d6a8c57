// The first signal stops a job in good order. A second ends the process, even if the job's own thread is stuck.
import { constants } from "node:os";
import { Worker } from "node:worker_threads";

/** With the status that a shell gives a process that the signal killed. */
export const SIGNALS = { SIGINT: 130, SIGTERM: 143 } as const;
export type Signal = keyof typeof SIGNALS;

/** npm passes on a signal that the terminal has already sent, so a quick second one is an echo. */
const ECHO_MILLIS = 300;
/** A job that is over sooner does without the watchdog, which takes a thread. */
const WATCH_AFTER_MILLIS = 3000;

/** Node gives a thread no `process.on` for signals, so it takes the handle that is behind that. */
const WATCHDOG = `
  const { Signal } = process.binding("signal_wrap");
  const { numbers, firstAt } = require("node:worker_threads").workerData;
  let first = firstAt;
  globalThis.handles = numbers.map((number) => {
    const handle = new Signal();
    handle.onsignal = () => {
      first ??= Date.now();
      if (Date.now() - first > ${ECHO_MILLIS}) setTimeout(() => process.kill(process.pid, "SIGKILL"), 500);
    };
    handle.start(number);
    return handle;
  });`;

export class Signals {
  received: { readonly signal: Signal; readonly at: number } | undefined;
  private watchdog: Worker | undefined;
  private readonly timer = setTimeout(() => this.watch(), WATCH_AFTER_MILLIS).unref();

  constructor(private readonly onFirst: () => void) {
    for (const signal of Object.keys(SIGNALS)) process.on(signal, this.onSignal);
  }

  /** Call it before anything that may never return. */
  watch(): void {
    if (this.watchdog) return;
    const numbers = Object.keys(SIGNALS).map((name) => constants.signals[name as Signal]);
    try {
      this.watchdog = new Worker(WATCHDOG, {
        eval: true,
        execArgv: ["--no-deprecation"],
        workerData: { numbers, firstAt: this.received?.at },
      });
      this.watchdog.on("error", () => {}).unref();
    } catch {
      // The process may not start threads, and then has only its own handler.
    }
  }

  close(): void {
    for (const signal of Object.keys(SIGNALS)) process.off(signal, this.onSignal);
    clearTimeout(this.timer);
    void this.watchdog?.terminate();
  }

  private readonly onSignal = (signal: Signal): void => {
    if (this.received && Date.now() - this.received.at > ECHO_MILLIS) process.exit(SIGNALS[signal]);
    if (this.received) return;
    this.received = { signal, at: Date.now() };
    this.onFirst();
  };
}

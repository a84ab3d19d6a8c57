// Posts one message until its receiver takes it, refuses it, or has kept it waiting for too long.
import { setTimeout as sleep } from "node:timers/promises";
import type { WebhookSpec } from "../../../plan/connectors/webhook.js";
import { reasonOf } from "../../../plan/diagnostics.js";
import { printDuration } from "../../../plan/options/units.js";
import { JobFailure } from "../../errors.js";

export interface Message {
  readonly id: string;
  readonly isDeletion: boolean;
  readonly body: string;
}

export interface Refused {
  readonly status: number;
  readonly answer: string;
}

const [FIRST_DELAY, LONGEST_DELAY] = [100, 30_000];
const LONGEST_ANSWER = 500;

/** 409 is what a receiver says while it is still working on the same Idempotency-Key. */
function isTransient(status: number): boolean {
  return status >= 500 || [408, 409, 425, 429].includes(status);
}

/** In milliseconds, from a count of seconds or a date. */
function retryAfter({ headers }: Response): number {
  const text = headers.get("retry-after") ?? "";
  return (/^\d+$/.test(text) ? 1000 * Number(text) : Date.parse(text) - Date.now()) || 0;
}

async function startOfAnswer({ body }: Response): Promise<string> {
  let text = "";
  for await (const piece of body ?? []) {
    text += Buffer.from(piece).toString();
    if (text.length > LONGEST_ANSWER) break;
  }
  return text.slice(0, LONGEST_ANSWER);
}

/** `table` is for messages, which never show the url. */
export async function post(
  { options, headers }: WebhookSpec,
  message: Message,
  table: string,
  signal: AbortSignal,
): Promise<Refused | undefined> {
  const all = new Headers({ "content-type": "application/json" });
  for (const [name, value] of headers) all.set(name, value);
  all.set("idempotency-key", `"${message.id}"`);
  if (message.isDeletion) all.set("millrace-change", "delete");
  const deadline = Date.now() + options.get("deadline");
  for (let delay = FIRST_DELAY; ; delay = Math.min(2 * delay, LONGEST_DELAY)) {
    let [problem, wait] = ["", delay * (0.5 + Math.random() / 2)];
    const attempt = new AbortController();
    const abort = (): void =>
      attempt.abort(new Error(`no answer came in ${printDuration(options.get("timeout"))}`));
    const timer = setTimeout(abort, options.get("timeout"));
    signal.addEventListener("abort", abort);
    try {
      signal.throwIfAborted();
      // A redirect would take the headers to an address that nobody gave.
      const response = await fetch(options.get("url")!, {
        method: "POST",
        headers: all,
        body: message.body,
        redirect: "manual",
        signal: attempt.signal,
      });
      const { ok, status } = response;
      const answer = await startOfAnswer(response).catch(() => "");
      if (!isTransient(status)) return ok ? undefined : { status, answer };
      [problem, wait] = [`it answered ${status}`, Math.max(wait, retryAfter(response))];
    } catch (error) {
      problem = reasonOf((error as Error).cause ?? error);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
    // A restart would ask again sooner than the receiver wants, so even a wait past the deadline is kept.
    await sleep(Math.min(wait, options.get("deadline")), undefined, { signal });
    if (Date.now() >= deadline)
      throw new JobFailure(
        `cannot post to ${table} within ${printDuration(options.get("deadline"))}: ${problem}.`,
        "The last checkpoint has the rows, and they are posted at the next start.",
      );
  }
}

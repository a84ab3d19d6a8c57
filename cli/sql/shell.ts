// The prompt of `pipeline sql`.

import { createInterface, type Interface } from "node:readline";
import { endOfStatement, parseScript } from "../../compiler/sql/syntax/statements.js";
import { type Token, tokenize } from "../../compiler/sql/syntax/tokens.js";
import type { Host } from "../../runtime/operators/context.js";
import { SIGNALS } from "../run/signals.js";
import { exitStatusOf, SUCCESS, say, unsavedSources } from "../terminal.js";
import { completions } from "./completion.js";
import type { Executor } from "./executor.js";
import { History, MOST_REMEMBERED } from "./history.js";

const [PROMPT, GOING_ON] = ["sql> ", "   > "];
const QUIT = /^\s*(quit|exit|\\q)\s*;?\s*$/i;
const HELP = /^\s*(help|\\\?)\s*;?\s*$/i;
const GREETING =
  "End a statement with ; and press Tab to complete a name. Ctrl-C ends a query, and Ctrl-D the shell.";

/** Whether it ends where a statement does. A comment or a quote that is still open does not. */
function isComplete(tokens: readonly Token[]): boolean {
  let position: number | undefined = 0;
  while (position !== undefined && tokens[position]!.kind !== "end")
    position = endOfStatement((at) => tokens[Math.min(at, tokens.length - 1)]!, position);
  return position !== undefined;
}

export async function shell(executor: Executor, host: Host, file: string): Promise<number> {
  const history = new History(host);
  let pending = "";
  let isTerminated = false;
  const prompt: Interface = createInterface({
    input: process.stdin,
    output: process.stderr,
    history: history.lines,
    historySize: MOST_REMEMBERED,
    completer: (line: string) => completions(pending + line, pending + prompt.line, executor.project.session),
  });
  const ask = (): void => {
    prompt.setPrompt(pending === "" ? PROMPT : GOING_ON);
    prompt.prompt();
  };
  const lines: string[] = [];
  let isClosed = false;
  let wake = (): void => {};
  prompt.on("line", (line) => {
    lines.push(line);
    wake();
  });
  prompt.on("close", () => {
    isClosed = true;
    wake();
  });
  prompt.on("SIGINT", () => {
    pending = "";
    prompt.write("", { ctrl: true, name: "e" });
    prompt.write("", { ctrl: true, name: "u" });
    say(host, "^C");
    ask();
  });

  /** The terminal is given back for so long, so that Ctrl-C reaches the job as a signal. */
  async function execute(text: string): Promise<void> {
    const earlier = unsavedSources.get(file) ?? "";
    unsavedSources.set(file, earlier + text);
    const onSignal = (signal: string): void => {
      isTerminated ||= signal === "SIGTERM";
      lines.length = 0;
    };
    prompt.pause();
    process.stdin.setRawMode(false);
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
    const status = await exitStatusOf(host, () =>
      executor.runAll(parseScript(text, file, earlier.split("\n").length)),
    );
    process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
    // What was pasted after a statement may count on it.
    if (status !== SUCCESS) lines.length = 0;
    if (!isClosed) process.stdin.setRawMode(true);
  }

  say(host, GREETING);
  while (!isTerminated && (lines.length > 0 || !isClosed)) {
    const line = lines.shift();
    if (line === undefined) {
      ask();
      await new Promise<void>((done) => {
        wake = done;
      });
    } else if (pending === "" && QUIT.test(line)) break;
    else if (pending === "" && HELP.test(line))
      say(host, `${GREETING}\nSee docs/reference/sql.md for the statements.`);
    else {
      pending += `${line}\n`;
      // A long paste is not read again for each of its lines.
      if (!line.includes(";") && pending.length > line.length + 1) continue;
      const tokens = tokenize(pending, { file, line: 1, column: 1 });
      if (!isComplete(tokens)) continue;
      const text = pending;
      pending = "";
      history.add(text, tokens);
      await execute(text);
    }
  }
  prompt.close();
  return isTerminated ? SIGNALS.SIGTERM : SUCCESS;
}

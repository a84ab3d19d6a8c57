// The last lines of a terminal, which are drawn again and again. Whatever else is printed goes above them.
import type { Writable } from "type-fest";
import type { Host } from "../../runtime/operators/context.js";

/** Lines are cut at the edge, because one that wrapped would spoil the count. */
const [NO_WRAP, WRAP] = ["\x1b[?7l", "\x1b[?7h"];

export class Screen {
  /** Prints around the live lines. */
  readonly host: Writable<Host>;
  /** What is shown above the progress, in at most so many lines. */
  above: ((height: number) => readonly string[]) | undefined;
  /** Prints the live lines one last time, when the job ends. */
  onEnd: (() => void) | undefined;
  private drawn = 0;

  constructor(private readonly outer: Host) {
    this.host = {
      now: () => outer.now(),
      display: outer.display,
      terminalOf: outer.terminalOf,
      print: (text, stream) => {
        if (this.drawn > 0 && outer.terminalOf?.(stream)) this.draw([]);
        outer.print(text, stream);
      },
      note: (message) => {
        this.draw([]);
        outer.note(message);
      },
    };
  }

  get isTerminal(): boolean {
    return this.outer.terminalOf?.("stderr") !== undefined && process.env.TERM !== "dumb";
  }

  show(progress: string): void {
    const height = this.outer.terminalOf!("stderr")!.rows - 2;
    this.draw([...(this.above?.(height).slice(0, height) ?? []), progress]);
  }

  draw(lines: readonly string[]): void {
    const erase = this.drawn > 0 ? `\x1b[${this.drawn}A\r\x1b[J` : "";
    this.drawn = lines.length;
    const text = lines.length > 0 ? `${erase}${NO_WRAP}${lines.join("\n")}\n${WRAP}` : erase;
    if (text) this.outer.print(text, "stderr");
  }
}

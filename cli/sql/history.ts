// The statements that the shell remembers, each on one line.

import { appendFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Token } from "../../compiler/sql/syntax/tokens.js";
import { reasonOf } from "../../plan/diagnostics.js";
import { masked } from "../../plan/options/credentials.js";
import type { Host } from "../../runtime/operators/context.js";
import { isFile, readTextFile } from "../../runtime/storage/text-files.js";

export const MOST_REMEMBERED = 1000;

/** Whether an option in it is a password or the like. */
function holdsSecret(tokens: readonly Token[]): boolean {
  return tokens.some((token, index) => {
    if (token.kind !== "string" && tokens[index - 1]?.key !== "=") return false;
    const key = tokens[index - 1]?.key === "=" ? (tokens[index - 2]?.text ?? "") : "";
    return masked(key, token.text) !== token.text;
  });
}

export class History {
  /** The newest first. Readline also puts each typed line here. */
  readonly lines: string[];
  private statements: string[];
  private path: string | undefined = join(homedir(), ".millrace-sql-history");

  constructor(private readonly host: Host) {
    const saved = isFile(this.path!) ? readTextFile(this.path!).split("\n").filter(Boolean) : [];
    this.statements = saved.reverse().slice(0, MOST_REMEMBERED);
    this.lines = [...this.statements];
  }

  add(text: string, tokens: readonly Token[]): void {
    // Comments are left out, since one that ends with its line would swallow the rest.
    const line = tokens
      .slice(0, -1)
      .map(
        ({ start, end }, index) =>
          (index > 0 && tokens[index - 1]!.end < start ? " " : "") + text.slice(start, end),
      )
      .join("");
    if (line !== "" && !line.includes("\n") && line !== this.statements[0]) {
      this.statements = [line, ...this.statements].slice(0, MOST_REMEMBERED);
      if (!holdsSecret(tokens)) this.save(line);
    }
    this.lines.splice(0, this.lines.length, ...this.statements);
  }

  private save(line: string): void {
    try {
      if (this.path) appendFileSync(this.path, `${line}\n`, { mode: 0o600 });
    } catch (error) {
      this.host.note(`the history is not saved in ${this.path}: ${reasonOf(error)}.`);
      this.path = undefined;
    }
  }
}

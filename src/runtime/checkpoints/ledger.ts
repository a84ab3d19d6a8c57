// What sinks must remember between checkpoints. It is one file in the checkpoint folder, which is replaced whole.
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { JsonValue } from "type-fest";
import { reasonOf } from "../../plan/diagnostics.js";
import { DataError, ioFailure } from "../errors.js";
import { syncFolderLater } from "../files.js";

const FILE = "ledger.json";
const MOST_ATTEMPTS = 200;

interface Content {
  deployment?: string;
  /** The oldest first. */
  attempts: Record<string, JsonValue>;
}

export class Ledger {
  private loaded: Content | undefined;

  /** Without a folder, it lasts as long as the process. */
  constructor(readonly folder?: string) {}

  /** Tells this deployment of a job from any other, even one with the same plan. */
  async deployment(): Promise<string> {
    if (this.content.deployment === undefined)
      await this.save({ ...this.content, deployment: randomBytes(8).toString("hex") });
    return this.content.deployment!;
  }

  /** The last attempt at writing again what a checkpoint counted on. */
  attemptAt<Attempt extends JsonValue>(commit: string): Attempt | undefined {
    return this.content.attempts[commit] as Attempt | undefined;
  }

  /** It is durable once this resolves. */
  noteAttempt(commit: string, attempt: JsonValue): Promise<void> {
    const others = Object.entries(this.content.attempts).filter(([key]) => key !== commit);
    const attempts = Object.fromEntries([...others.slice(-MOST_ATTEMPTS), [commit, attempt]]);
    return this.save({ ...this.content, attempts });
  }

  private get content(): Content {
    const path = this.folder && join(this.folder, FILE);
    try {
      this.loaded ??= path && existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : { attempts: {} };
      return this.loaded!;
    } catch (error) {
      throw new DataError(`cannot read ${path}: ${reasonOf(error)}.`, "Restore it from a backup.");
    }
  }

  private async save(content: Content): Promise<void> {
    if (this.folder !== undefined) {
      const path = join(this.folder, FILE);
      try {
        await writeFile(`${path}.new`, `${JSON.stringify(content)}\n`, { flush: true });
        await rename(`${path}.new`, path);
        await syncFolderLater(this.folder);
      } catch (error) {
        throw ioFailure(`write ${path}`, error);
      }
    }
    this.loaded = content;
  }
}

// What sinks must remember between checkpoints. It is one file in the checkpoint folder, which is replaced whole.
import { randomBytes } from "node:crypto";
import type { JsonValue } from "type-fest";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import { ioFailure } from "../errors.js";
import { join } from "./paths.js";
import { exists, readWhole, replaceFile } from "./storage.js";

const FILE = "ledger.json";
const MOST_ATTEMPTS = 200;

interface Content {
  deployment?: string;
  /** The oldest first. */
  attempts: Record<string, JsonValue>;
}

export class Ledger {
  /** Without a folder, it lasts as long as the process. */
  constructor(
    readonly folder?: string,
    private content: Content = { attempts: {} },
    /** Fails if another process has taken the job over. */
    readonly confirmLock: () => Promise<void> = async () => undefined,
  ) {}

  static async open(folder: string, confirmLock?: () => Promise<void>): Promise<Ledger> {
    const path = join(folder, FILE);
    try {
      return new Ledger(
        folder,
        (await exists(path)) ? JSON.parse(String(await readWhole(path))) : undefined,
        confirmLock,
      );
    } catch (error) {
      return refuse("damaged-state", `cannot read ${path}: ${reasonOf(error)}.`, {
        hint: "Restore it from a backup.",
      });
    }
  }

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

  private async save(content: Content): Promise<void> {
    if (this.folder !== undefined) {
      const path = join(this.folder, FILE);
      try {
        await this.confirmLock();
        await replaceFile(path, `${JSON.stringify(content)}\n`);
      } catch (error) {
        throw ioFailure(`write ${path}`, error);
      }
    }
    this.content = content;
  }
}

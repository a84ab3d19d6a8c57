import { reasonOf } from "../plan/diagnostics.js";

/** A job that started and could not go on. Commands exit with status 1. */
export class JobFailure extends Error {
  /** The step of the job that met the problem. */
  step: string | undefined;

  constructor(
    message: string,
    /** How to fix it. */
    readonly hint?: string | undefined,
  ) {
    super(message);
    this.name = "JobFailure";
  }
}

/** A failure that the input causes, so that running it again would fail again. */
export class DataError extends JobFailure {
  /** A copy of this error, with a place in the input before its message. */
  at(place: string): DataError {
    return Object.assign(new DataError(`${place}: ${this.message}`, this.hint), {
      step: this.step,
      cause: this.cause,
    });
  }
}

/** A fault of the input that is more than one bad record, so that to skip the record would not help. */
export class FatalDataError extends DataError {}

/** Turns an error of the operating system into a failure that says what was being done. */
export function ioFailure(doing: string, error: unknown): unknown {
  if (error instanceof JobFailure || errorCode(error) === undefined) return error;
  const hint = errorCode(error) === "ENOSPC" ? "Free some space. Nothing committed is lost." : undefined;
  return new JobFailure(`cannot ${doing}: ${reasonOf(error)}.`, hint);
}

export function attemptIo<T>(doing: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw ioFailure(doing, error);
  }
}

export function awaitIo<T>(doing: string, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    throw ioFailure(doing, error);
  });
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  return typeof code === "string" && /^E[A-Z]+$/.test(code) ? code : undefined;
}

/** What a backfill has to read again is no longer there. */
export class InputGone extends JobFailure {}

/** Another process has the job's checkpoint folder now, so no restart may follow. */
export class LockLost extends JobFailure {}

export function notFound(path: string): Error {
  return Object.assign(new Error(`ENOENT: no such file or directory, stat '${path}'`), {
    code: "ENOENT",
    path,
  });
}

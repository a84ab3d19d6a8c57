import { setImmediate as nextTurn } from "node:timers/promises";

export interface StopRequest {
  /** The folder to write a savepoint to. */
  readonly savepoint?: string | undefined;
  /** Ends the job without a checkpoint, and without committing what it wrote. */
  readonly discards?: boolean | undefined;
}

/** The longest delay that a timer takes. */
const MAX_DELAY = 2 ** 31 - 1;

/** Carries a request to stop, and cuts short whatever wait the job is in. */
export class StopSignal {
  request: StopRequest | undefined;
  private isNudged = false;
  private isResting = false;
  private wake: (() => void) | undefined;

  raise(request: StopRequest): void {
    this.request ??= request;
    this.wake?.();
  }

  /** Ends a `rest`, or the next one if the job is not in one. */
  readonly nudge = (): void => {
    this.isNudged = true;
    if (this.isResting) this.wake?.();
  };

  /** The wait of a job that has nothing to read. */
  async rest(milliseconds: number): Promise<void> {
    this.isResting = true;
    await (this.isNudged ? nextTurn() : this.sleep(milliseconds, true));
    this.isResting = this.isNudged = false;
  }

  sleep(milliseconds: number, evenIfStopping = false): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(
        resolve,
        this.request && !evenIfStopping ? 0 : Math.min(milliseconds, MAX_DELAY),
      );
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}

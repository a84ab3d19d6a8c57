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
  private wake: (() => void) | undefined;

  raise(request: StopRequest): void {
    this.request ??= request;
    this.wake?.();
  }

  sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.request ? 0 : Math.min(milliseconds, MAX_DELAY));
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}

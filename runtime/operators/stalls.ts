// Notices when a service keeps the job waiting: says so, shows it in the job's health, and lets a stop end the wait.
import { JobFailure } from "../errors.js";

const STALLED_AFTER_SECONDS = 5;
/** Well within the 30 seconds that Kubernetes gives a container to stop. */
const STOP_GRACE_SECONDS = 10;

export class Stalls {
  private readonly stalled = new Set<{ readonly doing: string }>();
  private hasGivenUp = false;

  constructor(
    private readonly note: (message: string) => void,
    private readonly isStopping: () => boolean = () => false,
  ) {}

  /** What is waited for now, each as the end of "waiting to …". */
  get current(): string[] {
    return [...new Set([...this.stalled].map(({ doing }) => doing))];
  }

  /** `usualMillis` is a time that the wait may take while all is well. Closing the connection is left to the caller. */
  watch<T>(doing: string, waiting: Promise<T>, usualMillis = 0): Promise<T> {
    const stall = { doing };
    let [seconds, secondsStopping] = [-usualMillis / 1000, 0];
    let timer: NodeJS.Timeout;
    const givenUp = new Promise<never>((_resolve, reject) => {
      timer = setInterval(() => {
        if (++seconds >= STALLED_AFTER_SECONDS) {
          if (!this.current.includes(doing)) this.note(`still waiting to ${doing}.`);
          this.stalled.add(stall);
        }
        if (!this.isStopping() || (++secondsStopping < STOP_GRACE_SECONDS && !this.hasGivenUp)) return;
        this.hasGivenUp = true;
        const hint = "The next run goes on from the last checkpoint.";
        reject(new JobFailure(`the job was stopped while it waited to ${doing}.`, hint));
      }, 1000).unref();
    });
    return Promise.race([waiting, givenUp]).finally(() => {
      clearInterval(timer);
      this.stalled.delete(stall);
    });
  }
}

import { END_OF_TIME, START_OF_TIME } from "../values/time.js";

/** Combines the watermarks of an operator's inputs: the least of those that are not idle. */
export class WatermarkValve {
  private readonly inputs: { time: number; isIdle: boolean }[];
  current = START_OF_TIME;
  private isIdle = false;

  constructor(
    inputCount: number,
    private readonly onAdvance: (time: number) => void,
    private readonly onIdle: (isIdle: boolean) => void,
  ) {
    this.inputs = Array.from({ length: inputCount }, () => ({ time: START_OF_TIME, isIdle: false }));
  }

  advance(input: number, time: number): void {
    if (this.inputs.length === 1) {
      this.current = time;
      this.onAdvance(time);
      return;
    }
    this.inputs[input]!.time = time;
    this.combine();
  }

  setIdle(input: number, isIdle: boolean): void {
    this.inputs[input]!.isIdle = isIdle;
    this.combine();
  }

  private combine(): void {
    // An input that has ended must not end time for one that is only idle.
    const running = this.inputs.filter(({ time }) => time !== END_OF_TIME);
    const active = running.filter(({ isIdle }) => !isIdle);
    const isIdle = running.length > 0 && active.length === 0;
    const time = isIdle
      ? Math.max(...running.map((input) => input.time))
      : Math.min(END_OF_TIME, ...active.map((input) => input.time));
    if (time > this.current) {
      this.current = time;
      this.onAdvance(time);
    }
    if (isIdle !== this.isIdle) {
      this.isIdle = isIdle;
      this.onIdle(isIdle);
    }
  }
}

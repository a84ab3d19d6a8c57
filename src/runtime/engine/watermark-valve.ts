import { END_OF_TIME, START_OF_TIME } from "../values/time.js";

/** Combines the watermarks of an operator's inputs: the least of those that are not idle. */
export class WatermarkValve<Input> {
  private readonly inputs: Map<Input, { time: number; isIdle: boolean }>;
  private current = START_OF_TIME;
  private isIdle = false;

  constructor(
    inputs: readonly Input[],
    private readonly onAdvance: (time: number) => void,
    private readonly onIdle: (isIdle: boolean) => void,
  ) {
    this.inputs = new Map(inputs.map((input) => [input, { time: START_OF_TIME, isIdle: false }]));
  }

  advance(input: Input, time: number): void {
    if (this.inputs.size === 1) {
      this.onAdvance(time);
      return;
    }
    this.inputs.get(input)!.time = time;
    this.combine();
  }

  setIdle(input: Input, isIdle: boolean): void {
    this.inputs.get(input)!.isIdle = isIdle;
    this.combine();
  }

  private combine(): void {
    // An input that has ended must not end time for one that is only idle.
    const running = [...this.inputs.values()].filter(({ time }) => time !== END_OF_TIME);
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

// What a source shares with the steps that make its watermarks, and with those that find its rows late.

import type { JobOptions } from "../../../plan/options/registry.js";
import { printDuration } from "../../../plan/options/units.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { START_OF_TIME } from "../../values/time.js";
import { LEAP, type Leap, type Mark } from "./marks.js";

const MOST_NAMED = 10;

/** A step that makes watermarks, as a source of several files sees it. */
export interface WatermarkMaker {
  /** The rows that follow move `mark`, or with none the table's own. No watermark may pass `floor`. */
  follow(mark: Mark | undefined, floor: number): void;
  /** No more rows come for now. */
  rest(): void;
}

export class Origin {
  /** The place of the record that is being read, such as `orders.csv:7`. A source sets it and `text` if it can. */
  place: () => string | undefined = () => undefined;
  /** The record's place as it may be stored: without the table's path, which may hold a secret. */
  storedPlace: () => string | undefined = () => this.place();
  text: () => string | undefined = () => undefined;
  /** Whether it has records that it is still fetching. */
  hasBacklog: () => boolean = () => false;
  readonly makers: WatermarkMaker[] = [];
  /** The options of the step that makes its watermarks. Undefined for a table with none. */
  options: JobOptions | undefined;
  /** The last watermark that was sent. */
  sent = START_OF_TIME;
  /** Whether it has rows, though it may be giving none. Such a source is not idle. */
  isBusy = false;
  /** How far the present row is behind a newer one, and the furthest that any has been, in milliseconds. */
  behind = 0;
  disorder = 0;
  /** The time of the last row that was in doubt. */
  lastLeap = START_OF_TIME;
  private named = 0;

  constructor(
    readonly table: string,
    /** The origins of all the job's tables. */
    private readonly all: readonly Origin[],
    private readonly note: (message: string) => void,
  ) {}

  /** The furthest time that any other table has shown. */
  get elsewhere(): number {
    const others = this.all.filter((own) => own !== this);
    return Math.max(START_OF_TIME, ...others.flatMap(({ sent, lastLeap }) => [sent, lastLeap]));
  }

  leapOf(millis: number): Leap {
    this.lastLeap = millis;
    return [millis, this.storedPlace() ?? "a row"];
  }

  nameLeaps(leaps: readonly Leap[]): void {
    for (const [, name] of leaps)
      if (this.named++ < MOST_NAMED)
        this.note(
          `${name} of ${this.table} has a time more than ${printDuration(LEAP)} after the rows before it, and the rows after it do not confirm it. It is kept, and moves no watermark.`,
        );
  }

  /** Writes the code that notes how far a row is behind. `highest` and `millis` are watermarks. */
  noteDisorder(highest: Js, millis: Js, code: Code): void {
    const own = code.constant(this);
    const behind = code.local("behind", js`Math.max(${highest}, ${own}.sent) - ${millis}`);
    code.line(
      js`${own}.behind = ${behind} > 0 ? ${behind} : 0;`,
      js`if (${behind} > ${own}.disorder) ${own}.disorder = ${behind};`,
    );
  }
}

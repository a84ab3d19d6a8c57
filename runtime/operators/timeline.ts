import { BIGINT, type DataType, isProcessingTime, type TimestampType } from "../../plan/types.js";
import type { Code, Operand } from "../codegen/code.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { convert } from "../codegen/generators/casts.js";
import { type Js, js } from "../codegen/js.js";
import type { Entry, KeyedState, StateField } from "../state/state.js";
import { END_OF_TIME, START_OF_TIME } from "../values/time.js";
import type { OperatorContext } from "./context.js";
import type { Processor } from "./roles.js";

interface Schedule {
  readonly table: KeyedState;
  readonly onDue: (entry: Entry) => void;
}

/** An operator's time, by the watermark or by the clock, and the tables whose entries fall due in it. */
export class Timeline {
  readonly isEventTime: boolean;
  /** Kept, because after a restore the inputs tell their watermarks only one by one. */
  private readonly progress: { watermark: number };
  private readonly schedules: Schedule[] = [];

  /** `dueAt` gives the instant at which an entry with a certain time in its key falls due. */
  constructor(
    private readonly context: OperatorContext,
    timeType: DataType,
    private readonly dueAt: (time: number) => number = (time) => time,
  ) {
    this.isEventTime = !isProcessingTime(timeType);
    this.progress = context.state.record({ watermark: START_OF_TIME });
  }

  /** The latest instant that has passed. */
  get now(): number {
    return this.progress.watermark;
  }

  readonly isPast = (time: number): boolean => this.dueAt(time) <= this.progress.watermark;

  /** Code for a row's time in milliseconds. A column of processing time holds nothing: the clock is read. */
  timeOf(column: Operand, code: Code): Js {
    if (!this.isEventTime) return code.local("now", js`${code.constant(this.context.clock)}.now`);
    const coarse = { ...(column.type as TimestampType), precision: 3 };
    return convert(column, coarse, new ExpressionCode(code, [], this.context)).code;
  }

  /** A table whose key starts with a time. Without fields, its entries are timers. Earlier tables are drained first. */
  schedule(
    name: string,
    key: readonly DataType[],
    fields: readonly StateField[],
    onDue: (entry: Entry) => void,
  ): KeyedState {
    const table = this.context.state.keyed({ name, key: [BIGINT, ...key], fields, timed: true });
    this.schedules.push({ table, onDue });
    return table;
  }

  /** Code for a row that is too late to be used. */
  dropLate(code: Code): Js {
    return this.context.lateCode(code, true);
  }

  /** Writes the code for a row that, if `test` holds, comes after some of the results that it belongs in. It is used all the same. */
  reportLate(test: Js, code: Code): void {
    if (this.isEventTime) code.line(js`if (${test}) ${this.context.lateCode(code, false)}`);
  }

  /** The operator's methods that move time on. Its own watermark stays `delay` behind that of its inputs. */
  drive(delay = 0): Pick<Processor, "watermark" | "tick"> {
    const { output, clock } = this.context;
    if (!this.isEventTime)
      return {
        tick: () => this.advance(clock.now - 1),
        // No row will come, so there is nothing to wait for.
        watermark: (time) => {
          if (time === END_OF_TIME) this.advance(time);
          output.watermark(time);
        },
      };
    return {
      watermark: (time) => {
        this.advance(time);
        output.watermark(time === END_OF_TIME ? time : time - delay);
      },
    };
  }

  private advance(time: number): void {
    if (time <= this.progress.watermark) return;
    this.progress.watermark = time;
    for (const { table, onDue } of this.schedules) {
      for (let due = table.earliest(); due !== undefined && this.isPast(due); due = table.earliest())
        table.drain(onDue);
    }
  }
}

import type { WindowAggregateNode } from "../../../plan/nodes/index.js";
import type { Windowing } from "../../../plan/nodes/windows.js";
import type { Code, Operand } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { INSERT, type Row } from "../../values/value.js";
import type { Zone } from "../../values/zones.js";
import type { OperatorContext } from "../context.js";
import { Timeline } from "../timeline.js";

/** Windows follow the wall clock if their column has a zone. A window is known by its end on that clock. */
export class WindowTime extends Timeline {
  private readonly zone: Zone | undefined;

  constructor(context: OperatorContext, { timeAttributeType: type, window, strategy }: Windowing) {
    const zone = type.kind === "TIMESTAMP_LTZ" ? context.zone : undefined;
    // A row at the very end of a session still joins it.
    const last = window.type === "SessionWindow" && strategy === "TimeAttribute" ? 0 : 1;
    super(context, type, zone ? (end) => zone.lastInstantAt(end - last) : (end) => end - last);
    this.zone = zone;
  }

  /** Writes `body` for the row's time on the wall clock. A row without a time is in no window. */
  withLocalTime(column: Operand, code: Code, body: (time: Js) => void): void {
    const time = this.timeOf(column, code);
    const { zone } = this;
    code.block(js`if (${time} !== null)`, () => {
      body(zone ? code.local("localTime", js`${code.constant(zone)}.toLocal(${time})`) : time);
    });
  }

  /** Writes `body` for a row whose window is open, and counts any other as late. */
  unlessClosed(end: Js, code: Code, body: () => void): void {
    code.line(js`if (${code.call(this.isPast, end)}) ${this.dropLate(code)}`);
    code.block(js`else`, body);
  }

  /** The value of `window_time`. */
  readonly timeAttribute = (end: number): number => (this.zone ? this.zone.toInstant(end - 1) : end - 1);
}

export type WindowEmitter = (result: Row, start: number, end: number) => void;

/** Emits an aggregate's keys and results, followed by the properties of its window. */
export function windowEmitter(
  node: WindowAggregateNode,
  time: WindowTime,
  { output }: OperatorContext,
): WindowEmitter {
  const emit = output.byRow();
  const kinds = node.namedWindowProperties.map(({ property }) => property.kind);
  return (result, start, end) => {
    for (const kind of kinds) {
      if (kind === "WindowStart" || kind === "WindowEnd") result.push(kind === "WindowStart" ? start : end);
      else result.push(kind === "Rowtime" ? time.timeAttribute(end) : null);
    }
    emit(INSERT, result);
  };
}

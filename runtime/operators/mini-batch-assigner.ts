import type { NodeOf } from "../../plan/nodes/index.js";
import { END_OF_TIME, floorMod, START_OF_TIME } from "../values/time.js";
import type { OperatorContext } from "./context.js";
import type { Processor } from "./roles.js";

/** A watermark ends a mini-batch, so this sends one for each interval: of event time, or of the clock. */
export function miniBatchAssigner(
  { miniBatchInterval: { interval, mode } }: NodeOf<"stream-exec-mini-batch-assigner_1">,
  { output, clock, state }: OperatorContext,
): Processor {
  const consume: Processor["consume"] = (row, code) => output.inline(row, code);
  if (mode === "ProcTime") {
    return {
      consume,
      tick: () => output.watermark(clock.now - floorMod(clock.now, interval)),
      watermark(time) {
        if (time === END_OF_TIME) output.watermark(time);
      },
    };
  }
  const progress = state.record({ next: START_OF_TIME, sent: START_OF_TIME });
  return {
    consume,
    open: () => output.watermark(progress.sent),
    watermark(time) {
      if (time < progress.next) return;
      if (time !== END_OF_TIME) {
        progress.sent = time;
        progress.next = time + interval - floorMod(time + 1, interval);
      }
      output.watermark(time);
    },
  };
}

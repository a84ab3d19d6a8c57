import type { AggregateFunctionName } from "../../../plan/functions/aggregate.js";
import type { AccumulatorFactory } from "./accumulator.js";
import { bitmapAccumulators } from "./bitmaps.js";
import { collectingAccumulators } from "./collecting.js";
import { numericAccumulators } from "./numeric.js";
import { positionalAccumulators } from "./positional.js";
import { sketchAccumulators } from "./sketches.js";
import { welford } from "./welford.js";

/** The type checker demands an accumulator for each function that `plan/` declares. */
export const accumulators: Readonly<Record<AggregateFunctionName, AccumulatorFactory>> = {
  ...numericAccumulators,
  ...collectingAccumulators,
  ...sketchAccumulators,
  ...positionalAccumulators,
  ...bitmapAccumulators,
  $WELFORD_M2$1: welford,
};

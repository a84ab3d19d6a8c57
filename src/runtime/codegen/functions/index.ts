import type { ScalarFunctionName } from "../../../plan/functions/scalar.js";
import { arithmeticGenerators } from "./arithmetic.js";
import { castGenerators } from "./casts.js";
import { comparisonGenerators } from "./comparison.js";
import type { Generator } from "./generator.js";
import { logicGenerators } from "./logic.js";
import { mathGenerators } from "./math.js";
import { textGenerators } from "./text.js";
import { timeGenerators } from "./time.js";

/** The type checker demands a generator for each function that `plan/` declares. */
export const scalarGenerators: Readonly<Record<ScalarFunctionName, Generator>> = {
  ...arithmeticGenerators,
  ...castGenerators,
  ...comparisonGenerators,
  ...logicGenerators,
  ...mathGenerators,
  ...textGenerators,
  ...timeGenerators,
};

import type { ScalarFunctionName } from "../../../plan/functions/scalar.js";
import { arithmeticGenerators } from "./arithmetic.js";
import { bitmapGenerators } from "./bitmaps.js";
import { castGenerators } from "./casts.js";
import { collectionGenerators } from "./collections.js";
import { comparisonGenerators } from "./comparison.js";
import { encodingGenerators } from "./encodings.js";
import type { Generator } from "./generator.js";
import { jsonGenerators } from "./json.js";
import { logicGenerators } from "./logic.js";
import { mathGenerators } from "./math.js";
import { patternGenerators } from "./patterns.js";
import { textGenerators } from "./text.js";
import { timeGenerators } from "./time.js";
import { timeTextGenerators } from "./time-text.js";
import { volatileGenerators } from "./volatile.js";

/** The type checker demands a generator for each function that `plan/` declares. */
export const scalarGenerators: Readonly<Record<ScalarFunctionName, Generator>> = {
  ...arithmeticGenerators,
  ...castGenerators,
  ...comparisonGenerators,
  ...logicGenerators,
  ...mathGenerators,
  ...textGenerators,
  ...timeGenerators,
  ...timeTextGenerators,
  ...collectionGenerators,
  ...encodingGenerators,
  ...jsonGenerators,
  ...bitmapGenerators,
  ...patternGenerators,
  ...volatileGenerators,
};

// The functions whose result does not follow from their operands: the clock, the watermark, and chance.

import { randomUUID } from "node:crypto";
import { type Expression, visit } from "../../../plan/expressions.js";
import { INSTANT, isProcessingTime } from "../../../plan/types.js";
import { checkBound, JavaRandom } from "../../functions/java-random.js";
import { START_OF_TIME } from "../../values/time.js";
import type { Exact } from "../../values/value.js";
import { convert } from "./casts.js";
import { type Generator, operandsIn } from "./generator.js";

/** The clock, as a value of the call's own type in the job's zone. */
const now: Generator = ({ type }, context) =>
  convert(context.strict(INSTANT, [], `${context.code.constant(context.setting.clock)}.now`), type, context);

/** As in Flink, a column of processing time is empty until something asks for its value. */
const processingTime: Generator = (call, context) =>
  isProcessingTime(call.type) ? context.literal(null, call.type) : now(call, context);

const watermark: Generator = ({ type }, context) => {
  const time = context.code.local("watermark", context.code.call(context.setting.inputWatermark));
  return context.strict(type, [], `${time} === ${START_OF_TIME} ? null : ${time}`, true);
};

/** A constant seed starts one sequence for the job. Any other starts a new one for each row. */
function random(takesBound: boolean): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    const { code } = context;
    const bound = takesBound ? operands.at(-1)!.code : undefined;
    const seed = operands.length > Number(takesBound) ? operands[0] : undefined;
    if (!seed)
      return context.strict(
        call.type,
        operands,
        bound ? `Math.floor(Math.random() * ${code.call(checkBound, bound)})` : "Math.random()",
      );
    const generator =
      seed.constant === undefined || seed.constant === null
        ? `new ${code.constant(JavaRandom)}(${seed.code})`
        : code.constant(new JavaRandom(seed.constant as Exact));
    return context.strict(
      call.type,
      operands,
      bound ? `${generator}.nextInt(${bound})` : `${generator}.nextDouble()`,
    );
  };
}

export const volatileGenerators = {
  NOW: now,
  CURRENT_TIMESTAMP: now,
  CURRENT_ROW_TIMESTAMP: now,
  CURRENT_DATE: now,
  CURRENT_TIME: now,
  LOCALTIME: now,
  LOCALTIMESTAMP: now,
  PROCTIME: processingTime,
  PROCTIME_MATERIALIZE: now,
  CURRENT_WATERMARK: watermark,
  RAND: random(false),
  RAND_INTEGER: random(true),
  UUID: (({ type }, context) => context.strict(type, [], context.code.call(randomUUID))) satisfies Generator,
} as const;

/** Whether a value is the same whenever, and on whatever thread, it is computed. A user's function may keep something in its module. */
export function isRepeatable(expression: Expression, trustsFunctions: boolean): boolean {
  let isSame = true;
  visit(expression, (part) => {
    if (part.kind === "CALL") isSame &&= part.user ? trustsFunctions : !(part.name in volatileGenerators);
  });
  return isSame;
}

// Calls an asynchronous function for each row. Calls overlap, and rows and watermarks leave in the order that they came.

import { setTimeout as sleep } from "node:timers/promises";
import type { Call } from "../../plan/expressions.js";
import type { NodeOf } from "../../plan/nodes/index.js";
import { printDuration } from "../../plan/options/units.js";
import { typesOf } from "../../plan/types.js";
import { ExpressionCode } from "../codegen/expressions.js";
import { js } from "../codegen/js.js";
import { ownedRow } from "../codegen/rows.js";
import { JobFailure } from "../errors.js";
import { UserCaller } from "../functions/user/callers.js";
import { type ChangeKind, isRetraction, type Row, type Value } from "../values/value.js";
import type { OperatorContext } from "./context.js";
import { type Results, resultsOf } from "./remembered.js";
import type { AsyncProcessor } from "./roles.js";

interface Question {
  readonly kind: ChangeKind;
  readonly row: Row;
  readonly args: Row;
}

/** A batch has this many times the function's capacity in rows, so that one slow call seldom leaves the others idle. */
const ROUNDS_IN_A_BATCH = 16;

export function asyncCalc(
  node: NodeOf<"stream-exec-async-calc_1">,
  context: OperatorContext,
): AsyncProcessor {
  const { projection } = node;
  const { options, output } = context;
  const results = resultsOf(node, context);
  const position = projection.findIndex(({ kind }) => kind === "CALL");
  const call = projection[position] as Call;
  const caller = new UserCaller(context.functions, call.user!, typesOf(call.operands), call.type);
  const capacity = options.get("table.exec.async-scalar.max-concurrent-operations");
  const timeout = options.get("table.exec.async-scalar.timeout");
  const attempts =
    options.get("table.exec.async-scalar.retry-strategy") === "NO_RETRY"
      ? 1
      : options.get("table.exec.async-scalar.max-attempts");
  const emit = output.byRow();
  /** Rows, and the watermarks between them. It is empty at every checkpoint. */
  let waiting: (Question | number)[] = [];

  async function attempt(args: unknown[]): Promise<unknown> {
    let timer: NodeJS.Timeout | undefined;
    const expiry = new Promise<never>((_resolve, reject) => {
      timer = setTimeout(
        () => reject(new Error(`it gave no answer in ${printDuration(timeout)}`)),
        Math.min(timeout, 2 ** 31 - 1),
      );
    });
    try {
      return await Promise.race([caller.declared.body!(...(args as never[])), expiry]);
    } finally {
      clearTimeout(timer);
    }
  }

  async function answer(row: Row, hasFailed: () => boolean): Promise<Value> {
    for (let made = 1; ; made++) {
      const args = caller.argumentsOf(row);
      if (!args) return null;
      let result: unknown;
      try {
        result = await attempt(args);
      } catch (error) {
        if (made < attempts && !hasFailed()) {
          await sleep(options.get("table.exec.async-scalar.retry-delay"));
          continue;
        }
        // What it waits for may be back by the time that the job restarts.
        const hint = `It was tried ${made === 1 ? "once" : `${made} times`}. See its timeout and retries.`;
        throw Object.assign(new JobFailure(caller.describe(error, row), hint), { cause: error });
      }
      try {
        return caller.resultOf(result);
      } catch (error) {
        throw caller.failure(error, row);
      }
    }
  }

  async function answerAll(questions: readonly Question[]): Promise<void> {
    const failures: unknown[] = [];
    let next = 0;
    const work = async (): Promise<void> => {
      while (next < questions.length && failures.length === 0) {
        const { row, args } = questions[next++]!;
        row[position] = await answer(args, () => failures.length > 0).catch((error) => failures.push(error));
      }
    };
    await Promise.all(Array.from({ length: Math.min(capacity, questions.length) }, work));
    if (failures.length > 0) throw failures[0];
  }

  /** Keeps a new row's answer, or finds that of a row which is taken back. Says whether the row has one. */
  function recall({ kind, row, args }: Question, known: Results): boolean {
    const input = [...row.with(position, null), ...args];
    if (!isRetraction(kind)) known.keep(input, [[row[position]!]]);
    const given = isRetraction(kind) ? known.takeBack(input) : [[row[position]!]];
    if (given) row[position] = given[0]![0]!;
    return given !== undefined;
  }

  const ask = (kind: ChangeKind, row: Row, args: Row): number => waiting.push({ kind, row, args });
  return {
    maxInFlight: capacity * ROUNDS_IN_A_BATCH,
    consume({ kind, columns }, code) {
      const expressions = new ExpressionCode(code, columns, context);
      const row = projection.map((value) =>
        value === call ? expressions.literal(null, call.type) : expressions.generate(value),
      );
      const args = call.operands.map((operand) => expressions.generate(operand));
      code.line(js`${code.call(ask, kind, ownedRow(row, code), ownedRow(args, code))};`);
    },
    watermark(time) {
      waiting.push(time);
    },
    async awaitResults() {
      const batch = waiting;
      waiting = [];
      const questions = batch.filter((item) => typeof item !== "number");
      await answerAll(results ? questions.filter(({ kind }) => !isRetraction(kind)) : questions);
      for (const item of batch) {
        if (typeof item === "number") output.watermark(item);
        else if (!results || recall(item, results)) emit(item.kind, item.row);
        else await answerAll([item]).then(() => emit(item.kind, item.row));
      }
    },
  };
}

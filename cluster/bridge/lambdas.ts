// Answers Flink's calls of the functions that the compiler made of callbacks. The plan has their definitions.
import { expression } from "../../plan/expression-json.js";
import { type Call, inputRef } from "../../plan/expressions.js";
import type { Json, JsonObject } from "../../plan/json.js";
import { type JobOptions, nodeOptions, zoneName } from "../../plan/options/registry.js";
import { typesOf } from "../../plan/types.js";
import { LAMBDA, lambdaName } from "../../plan/user-functions.js";
import { Code } from "../../runtime/codegen/code.js";
import { ExpressionCode } from "../../runtime/codegen/expressions.js";
import { js } from "../../runtime/codegen/js.js";
import { columnsIn } from "../../runtime/codegen/rows.js";
import { START_OF_TIME } from "../../runtime/values/time.js";
import type { Row, Value } from "../../runtime/values/value.js";
import { Zone } from "../../runtime/values/zones.js";
import { nodesIn } from "../plan-tables.js";
import type { Answerer } from "./answers.js";
import { rowWire, wireOf } from "./wire.js";

function callsIn(json: Json): JsonObject[] {
  if (!(json instanceof Map || Array.isArray(json))) return [];
  return [
    ...(json instanceof Map && json.has(LAMBDA) && json.get("kind") === "CALL" ? [json] : []),
    ...[...json.values()].flatMap(callsIn),
  ];
}

function answererOf(call: Call, options: JobOptions): Answerer {
  const fields = call.operands.map(({ type }, index) => ({ name: String(index), type }));
  const setting = {
    options,
    zone: Zone.named(zoneName(options)),
    clock: { now: 0 },
    functions: new Map(),
    inputWatermark: () => START_OF_TIME,
  };
  const code = new Code("lambda");
  const operands = fields.map((_, index) => inputRef(fields, index));
  code.line(
    js`return ${new ExpressionCode(code, columnsIn(js`row`, fields), setting).generate({ ...call, operands }).code};`,
  );
  const [run, argsWire, { write }] = [
    code.compile<(row: Row) => Value>([js`row`]),
    rowWire(typesOf(fields)),
    wireOf(call.type),
  ];
  return (_step, args) => write(run(argsWire.read(args) as Row));
}

export function lambdaAnswerers(plan: string, options: JobOptions): [string, Answerer][] {
  return nodesIn(plan).flatMap((node) => {
    const own = nodeOptions(options, (node.get("configuration") ?? new Map()) as ReadonlyMap<string, string>);
    return callsIn(node).map((json): [string, Answerer] => {
      const call = expression.read(json, "call") as Call;
      return [lambdaName(call), answererOf(call, own)];
    });
  });
}

// Generates code for the expressions of one node.

import { damaged } from "../../plan/codec.js";
import { expressionKey } from "../../plan/expression-text.js";
import { type Call, type Expression, operandsOf } from "../../plan/expressions.js";
import { isRandom } from "../../plan/functions/index.js";
import type { ScalarFunctionName } from "../../plan/functions/scalar.js";
import { type DataType, type RowType, typesOf } from "../../plan/types.js";
import type { UserCall } from "../../plan/user-functions.js";
import { UserCaller } from "../functions/user/callers.js";
import type { Value } from "../values/value.js";
import type { Zone } from "../values/zones.js";
import { anyNull, type Code, codesOf, type Operand } from "./code.js";
import type { ExpressionContext, Setting } from "./expression-context.js";
import { settingFor } from "./expression-context.js";
import { scalarGenerators } from "./generators/index.js";
import { lambdaCode } from "./generators/lambdas.js";
import { type Js, joinJs, js } from "./js.js";
import { literalValue } from "./literals.js";

export class ExpressionCode implements ExpressionContext {
  readonly zone: Zone;
  /** That of the call whose code is being generated. */
  setting: Setting;
  /** The results that every path to the current line has computed. */
  private computed = new Map<string, Operand>();
  /** For each call that is written more than once, a variable that is undefined until one of them runs. */
  private readonly shared = new Map<string, Js>();

  constructor(
    readonly code: Code,
    private readonly inputs: readonly Operand[],
    private readonly ofNode: Setting,
    expressions: readonly Expression[] = [],
  ) {
    this.setting = ofNode;
    this.zone = ofNode.zone;
    for (const key of repeatedCalls(expressions))
      this.shared.set(key, code.variable("shared", js`undefined`));
  }

  generate(expression: Expression): Operand {
    switch (expression.kind) {
      case "INPUT_REF":
        return this.inputs[expression.index]!;
      case "LITERAL":
        return this.literal(literalValue(expression.value, expression.type), expression.type);
      case "FIELD_ACCESS": {
        const index = (expression.row.type as RowType).fields.findIndex(
          ({ name }) => name === expression.name,
        );
        const row = this.generate(expression.row);
        return this.strict(expression.type, [row], js`${row.code}[${index}]`, true);
      }
      case "CALL":
        return this.call(expression);
      case "RANGES":
        return damaged("it has ranges outside SEARCH.");
      default:
        return damaged(`it has a ${expression.kind} out of place.`);
    }
  }

  literal(constant: Value, type: DataType): Operand {
    return { code: this.code.constant(constant), type, nullable: constant === null, constant };
  }

  strict(type: DataType, operands: readonly Operand[], body: Js, bodyMayBeNull = false): Operand {
    const isNull = anyNull(operands);
    const code = this.code.local("value", isNull ? js`${isNull} ? null : ${body}` : body);
    return { code, type, nullable: bodyMayBeNull || isNull !== undefined };
  }

  conditionally(body: () => void): void {
    const outer = this.computed;
    this.computed = new Map(outer);
    body();
    this.computed = outer;
  }

  private call(call: Call): Operand {
    const generate = (): Operand =>
      call.lambda
        ? lambdaCode(call, call.lambda, this, (inputs) =>
            new ExpressionCode(this.code, inputs, this.ofNode, [call.lambda!.body]).generate(
              call.lambda!.body,
            ),
          )
        : call.user
          ? this.userCall(call, call.user)
          : this.builtInCall(call);
    if (isRandom(call)) return generate();
    const key = expressionKey(call);
    const known = this.computed.get(key);
    if (known) return known;
    const variable = this.shared.get(key);
    const result = variable ? this.once(variable, generate) : generate();
    this.computed.set(key, result);
    return result;
  }

  private builtInCall(call: Call): Operand {
    const outer = this.setting;
    this.setting = settingFor(call, this.ofNode);
    const result = scalarGenerators[call.name as ScalarFunctionName](call, this);
    this.setting = outer;
    return result;
  }

  private userCall({ operands, type }: Call, user: UserCall): Operand {
    if (user.kind !== "scalar") damaged(`it calls the ${user.kind} function ${user.name} out of place.`);
    const caller = new UserCaller(this.setting.functions, user, typesOf(operands), type);
    const args = codesOf(operands.map((operand) => this.generate(operand)));
    return this.strict(type, [], this.code.call(caller.scalar, js`[${joinJs(args, ", ")}]`), true);
  }

  private once(variable: Js, generate: () => Operand): Operand {
    let result!: Operand;
    this.code.block(js`if (${variable} === undefined)`, () =>
      this.conditionally(() => {
        result = generate();
        this.code.line(js`${variable} = ${result.code};`);
      }),
    );
    return { ...result, code: variable };
  }
}

function repeatedCalls(expressions: readonly Expression[]): Set<string> {
  const [seen, repeated] = [new Set<string>(), new Set<string>()];
  const count = (expression: Expression): void => {
    if (expression.kind === "CALL") {
      const key = expressionKey(expression);
      if (seen.has(key)) {
        repeated.add(key);
        return;
      }
      seen.add(key);
    }
    operandsOf(expression).forEach(count);
  };
  expressions.forEach(count);
  return repeated;
}

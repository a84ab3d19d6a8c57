// Calls: the project's own functions are inlined, and a closed list of others is lowered.
import { ts } from "ts-morph";
import { dataIn } from "../../sdk/steps.js";
import { tagOf } from "../load/tag-registry.js";
import { type Caller, callBuiltin, callMethod } from "./builtins.js";
import type { Interpreter } from "./interpreter.js";
import type { Path } from "./path.js";
import { bindElement } from "./patterns.js";
import { cannotLower } from "./refusals.js";
import { Scope } from "./scope.js";
import {
  aggregate,
  cast,
  constantValue,
  filterOf,
  isAggregate,
  type Metrics,
  notDistinct,
} from "./sdk-functions.js";
import { Statements } from "./statements.js";
import { type Abstract, type Closure, describe, known, UNDEFINED } from "./values.js";

const MAX_CALL_DEPTH = 64;

export class Calls implements Caller {
  readonly path: Path;
  private depth = 0;

  constructor(
    private readonly interpreter: Interpreter,
    private readonly metrics: Metrics | undefined,
  ) {
    this.path = interpreter.path;
  }

  /** Evaluates the arguments as well. */
  callWritten(callee: Abstract, written: readonly ts.Expression[], scope: Scope): Abstract {
    const { interpreter, path } = this;
    const [value, options] = written;
    const name = callee.kind === "known" ? dataIn(callee.value, "function") : undefined;
    if (name === undefined || !isAggregate(name) || !value || !options || written.some(ts.isSpreadElement)) {
      return this.call(callee, interpreter.items(written, scope));
    }
    // An aggregate looks at its value only in the rows that its `where` admits.
    const given = interpreter.evaluate(options, scope);
    const admitted = path.assuming(filterOf(given, path), true, () => interpreter.evaluate(value, scope));
    return this.call(callee, [admitted?.result ?? interpreter.evaluate(value, scope), given]);
  }

  call(callee: Abstract, args: readonly Abstract[]): Abstract {
    return this.path.distribute(callee, (branch) => {
      if (branch.kind === "closure") return this.inline(branch, args);
      if (branch.kind === "method") return callMethod(branch, args, this);
      if (branch.kind === "known" && typeof branch.value === "function")
        return this.callCaptured(branch.value, args);
      return cannotLower(`call ${describe(branch)}`);
    });
  }

  private callCaptured(callee: object, args: readonly Abstract[]): Abstract {
    const name = dataIn(callee, "function");
    if (name === "pure")
      return known((callee as (...values: unknown[]) => unknown)(...args.map(constantValue)));
    if (name === "notDistinct") return notDistinct(args, this.path);
    if (name === "cast") return cast(args, this.path);
    if (name !== undefined) return aggregate(name, args, this.metrics, this.path);
    const tagged = tagOf(callee);
    if (!tagged) return callBuiltin(callee, args, this.path);
    return this.inline({ kind: "closure", node: tagged.node, scope: new Scope(tagged.readers) }, args);
  }

  private inline(closure: Closure, args: readonly Abstract[]): Abstract {
    const { node } = closure;
    const isAsync = node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.AsyncKeyword);
    if (isAsync || node.asteriskToken) cannotLower("be, or call, an async function or a generator");
    if (++this.depth > MAX_CALL_DEPTH) {
      cannotLower(
        `nest calls more than ${MAX_CALL_DEPTH} deep`,
        "Recursion must end on constants, not on the row.",
      );
    }
    const named = new Scope(closure.scope);
    if (ts.isFunctionExpression(node) && node.name) this.path.assign(named.declare(node.name.text), closure);
    const scope = new Scope(named);
    const parameters = node.parameters.filter(({ name }) => name.getText() !== "this");
    parameters.forEach((parameter, index) => {
      const value: Abstract = parameter.dotDotDotToken
        ? { kind: "list", items: args.slice(index) }
        : (args[index] ?? UNDEFINED);
      bindElement(parameter, value, scope, this.interpreter);
    });
    const body = node.body!;
    const result = ts.isBlock(body)
      ? new Statements(this.interpreter).body(body, scope)
      : this.interpreter.evaluate(body, scope);
    this.depth--;
    return result;
  }
}

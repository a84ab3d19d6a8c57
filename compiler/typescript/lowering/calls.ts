// Calls: the project's own functions are inlined, and a closed list of others is lowered.
import { ts } from "ts-morph";
import { dataIn } from "../../../sdk/steps.js";
import { tagOf } from "../load/tag-registry.js";
import { aggregate, aggregateArity, filterOf, type Metrics } from "./aggregate-functions.js";
import { callBuiltin, isBuiltin } from "./builtins.js";
import { constantValue } from "./constants.js";
import type { Interpreter } from "./interpreter.js";
import type { Lowering } from "./library/operands.js";
import { textImports } from "./library/text-imports.js";
import { timeImports } from "./library/time-imports.js";
import { valueImports } from "./library/value-imports.js";
import type { Caller } from "./list-methods.js";
import { callMethod } from "./methods.js";
import type { Path } from "./path.js";
import { bindElement } from "./patterns.js";
import { cannotLower } from "./refusals.js";
import { Scope } from "./scope.js";
import { Statements } from "./statements.js";
import { callUserFunction } from "./user-calls.js";
import { type Abstract, type Closure, describe, known, UNDEFINED } from "./values.js";

const MAX_CALL_DEPTH = 64;

const IMPORTS: Readonly<Record<string, Lowering>> = { ...valueImports, ...textImports, ...timeImports };

/** For a function of many rows: how many arguments come before its options. */
function valueCountOf(callee: Abstract): number | undefined {
  const target = callee.kind === "known" ? callee.value : undefined;
  const user = dataIn(target, "user function");
  return user?.kind === "aggregate" ? user.args.length : aggregateArity(dataIn(target, "function") ?? "");
}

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
    const count = valueCountOf(callee);
    if (!count || written.length !== count + 1 || written.some(ts.isSpreadElement))
      return this.call(callee, interpreter.items(written, scope));
    // An aggregate looks at its values only in the rows that its `where` admits.
    const options = interpreter.evaluate(written[count]!, scope);
    const values = (): Abstract[] => interpreter.items(written.slice(0, count), scope);
    return this.call(callee, [
      ...(path.assuming(filterOf(options, path), true, values)?.result ?? values()),
      options,
    ]);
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
    if (name === "pure") {
      const values = args.map((argument) => constantValue(argument, "a type"));
      return known((callee as (...all: unknown[]) => unknown)(...values));
    }
    if (name !== undefined)
      return IMPORTS[name]?.(args, this.path) ?? aggregate(name, args, this.metrics, this.path);
    const user = dataIn(callee, "user function");
    if (user) return callUserFunction(user, args, this.metrics, this.path);
    const tagged = tagOf(callee);
    if (!tagged && this.depth === 0 && !isBuiltin(callee)) {
      cannotLower(
        "come from a package, or from code that was not compiled with the job",
        "In a test, add the plugin from millrace/vitest to vitest.config.ts.",
      );
    }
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

// Interprets statements. Both sides of a branch on the row are followed, and their variables are joined after it.
import { ts } from "ts-morph";
import { locatedAt } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import { and, constantTruth, not, or, TRUE } from "../../expressions/conditions.js";
import { locationOf } from "../load/tag-registry.js";
import { equals } from "./comparisons.js";
import type { Interpreter } from "./interpreter.js";
import { itemsOf } from "./members.js";
import { joinStores, type Path } from "./path.js";
import { bindPattern, declarePattern } from "./patterns.js";
import { cannotLower } from "./refusals.js";
import { truthOf } from "./scalars.js";
import { Scope, type Store } from "./scope.js";
import { type Abstract, choice, UNDEFINED } from "./values.js";

/** A way out of a statement. Its condition presumes that no earlier exit was taken. */
interface Exit {
  readonly kind: "return" | "break" | "continue";
  readonly when: Expression;
  readonly value: Abstract;
  readonly store: Store;
}

interface Flow {
  readonly exits: readonly Exit[];
  /** Whether some rows reach the end. The path then holds their variables. */
  readonly goesOn: boolean;
}

type LoopHead = Pick<ts.ForStatement, "initializer" | "condition" | "incrementor">;

const ONWARD: Flow = { exits: [], goesOn: true };

export class Statements {
  private readonly path: Path;

  constructor(private readonly interpreter: Interpreter) {
    this.path = interpreter.path;
  }

  /** A function's result. */
  body(block: ts.Block, scope: Scope): Abstract {
    const { facts } = this.path;
    const flow = this.block(block.statements, scope);
    const exits = flow.goesOn ? flow.exits : flow.exits.slice(0, -1);
    const last = flow.goesOn ? { value: UNDEFINED, store: this.path.store } : flow.exits.at(-1)!;
    this.path.facts = facts;
    this.path.store = joinStores(exits, last.store);
    return choice(exits, last.value);
  }

  private block(statements: readonly ts.Statement[], outer: Scope): Flow {
    const scope = this.declare(statements, outer);
    return this.sequence(statements, (statement) => this.statement(statement, scope));
  }

  /** Names are declared where their block starts, so that they hide outer ones from there on. */
  private declare(statements: readonly ts.Statement[], outer: Scope): Scope {
    const scope = new Scope(outer);
    for (const statement of statements) {
      if (ts.isVariableStatement(statement)) {
        for (const { name } of statement.declarationList.declarations) declarePattern(name, scope);
      } else if (ts.isFunctionDeclaration(statement) && statement.name) {
        this.path.assign(scope.declare(statement.name.text), { kind: "closure", node: statement, scope });
      }
    }
    return scope;
  }

  private sequence<T>(items: Iterable<T>, run: (item: T) => Flow): Flow {
    const exits: Exit[] = [];
    const { facts } = this.path;
    let goesOn = true;
    for (const item of items) {
      const flow = run(item);
      exits.push(...flow.exits);
      goesOn = flow.goesOn;
      if (!goesOn) break;
      for (const { when } of flow.exits)
        this.path.facts = this.path.facts.assume(when, false) ?? this.path.facts;
    }
    this.path.facts = facts;
    return { exits, goesOn };
  }

  private statement(node: ts.Statement, scope: Scope): Flow {
    this.path.step();
    return locatedAt(locationOf(node), () => this.dispatch(node, scope));
  }

  private dispatch(node: ts.Statement, scope: Scope): Flow {
    const { interpreter } = this;
    if (ts.isBlock(node)) return this.block(node.statements, scope);
    if (ts.isReturnStatement(node)) {
      return this.exit("return", node.expression ? interpreter.evaluate(node.expression, scope) : UNDEFINED);
    }
    if (ts.isBreakStatement(node) && !node.label) return this.exit("break", UNDEFINED);
    if (ts.isContinueStatement(node) && !node.label) return this.exit("continue", UNDEFINED);
    if (ts.isIfStatement(node)) {
      return this.branch(
        truthOf(interpreter.evaluate(node.expression, scope)),
        () => this.statement(node.thenStatement, scope),
        () => (node.elseStatement ? this.statement(node.elseStatement, scope) : ONWARD),
      );
    }
    if (ts.isSwitchStatement(node)) return this.switch(node, scope);
    if (ts.isForOfStatement(node) && !node.awaitModifier)
      return this.loop(node.statement, this.forOf(node, scope));
    if (ts.isForStatement(node)) return this.loop(node.statement, this.counted(node, scope));
    if (ts.isWhileStatement(node))
      return this.loop(node.statement, this.counted({ condition: node.expression }, scope));
    if (ts.isVariableStatement(node)) this.initialize(node.declarationList, scope);
    else if (ts.isExpressionStatement(node)) interpreter.evaluate(node.expression, scope);
    else if (!isInert(node)) cannotLower(`use ${node.getFirstToken()?.getText()} like this`);
    return ONWARD;
  }

  private exit(kind: Exit["kind"], value: Abstract): Flow {
    return { exits: [{ kind, when: TRUE, value, store: this.path.store }], goesOn: false };
  }

  private initialize(list: ts.VariableDeclarationList, scope: Scope): void {
    if (!(list.flags & (ts.NodeFlags.Let | ts.NodeFlags.Const))) cannotLower("use var", "Use const or let.");
    for (const { name, initializer } of list.declarations) {
      bindPattern(
        name,
        initializer ? this.interpreter.evaluate(initializer, scope) : UNDEFINED,
        scope,
        this.interpreter,
      );
    }
  }

  private branch(condition: Expression, then: () => Flow, otherwise: () => Flow): Flow {
    const yes = this.path.assuming(condition, true, then);
    const no = this.path.assuming(condition, false, otherwise);
    if (!yes || !no) {
      const only = yes ?? no;
      if (only) this.path.store = only.store;
      return only?.result ?? ONWARD;
    }
    const guarded = (exits: readonly Exit[], guard: Expression): Exit[] =>
      exits.map((exit) => ({ ...exit, when: and(guard, exit.when) }));
    const [yesGoesOn, noGoesOn] = [yes.result.goesOn, no.result.goesOn];
    if (yesGoesOn && noGoesOn)
      this.path.store = joinStores([{ when: condition, store: yes.store }], no.store);
    else this.path.store = yesGoesOn ? yes.store : no.store;
    // When the first side always exits, only rows of the second get further.
    const later = guarded(no.result.exits, yesGoesOn ? not(condition) : TRUE);
    return { exits: [...guarded(yes.result.exits, condition), ...later], goesOn: yesGoesOn || noGoesOn };
  }

  /** Ends the exits of one kind here: their rows go on with the others. */
  private absorb(kind: "break" | "continue", { exits, goesOn }: Flow): Flow {
    const absorbed: Exit[] = [];
    const remaining: Exit[] = [];
    for (const exit of exits) {
      if (exit.kind === kind) absorbed.push(exit);
      else remaining.push({ ...exit, when: and(...absorbed.map(({ when }) => not(when)), exit.when) });
    }
    if (absorbed.length === 0) return { exits, goesOn };
    const last = goesOn ? this.path.store : absorbed.pop()!.store;
    this.path.store = joinStores(absorbed, last);
    return { exits: remaining, goesOn: true };
  }

  private switch({ expression, caseBlock: { clauses } }: ts.SwitchStatement, outer: Scope): Flow {
    const subject = this.interpreter.evaluate(expression, outer);
    const scope = this.declare(
      clauses.flatMap((clause) => [...clause.statements]),
      outer,
    );
    const runFrom = (start: number): Flow =>
      this.sequence(
        clauses.slice(start).flatMap((clause) => [...clause.statements]),
        (statement) => this.statement(statement, scope),
      );
    const testFrom = (start: number): Flow => {
      const tests: Expression[] = [];
      for (let index = start; index < clauses.length; index++) {
        const clause = clauses[index]!;
        if (ts.isCaseClause(clause)) {
          tests.push(equals(subject, this.interpreter.evaluate(clause.expression, scope), true, this.path));
        }
        // Labels with nothing between them share one test.
        if (clause.statements.length > 0 || index === clauses.length - 1) {
          return this.branch(
            or(...tests),
            () => runFrom(index),
            () => testFrom(index + 1),
          );
        }
      }
      const fallback = clauses.findIndex(ts.isDefaultClause);
      return fallback < 0 ? ONWARD : runFrom(fallback);
    };
    return this.absorb("break", testFrom(0));
  }

  /** `rounds` gives the scope of each round in turn. */
  private loop(body: ts.Statement, rounds: Iterable<Scope>): Flow {
    return this.absorb(
      "break",
      this.sequence(rounds, (scope) => this.absorb("continue", this.statement(body, scope))),
    );
  }

  private *forOf({ initializer, expression }: ts.ForOfStatement, outer: Scope): Generator<Scope> {
    if (!ts.isVariableDeclarationList(initializer))
      return cannotLower("loop without declaring the loop's variable");
    for (const item of itemsOf(this.interpreter.evaluate(expression, outer))) {
      const scope = new Scope(outer);
      bindPattern(initializer.declarations[0]!.name, item, scope, this.interpreter);
      yield scope;
    }
  }

  private *counted({ initializer, condition, incrementor }: LoopHead, outer: Scope): Generator<Scope> {
    let scope = new Scope(outer);
    if (initializer && ts.isVariableDeclarationList(initializer)) this.initialize(initializer, scope);
    else if (initializer) this.interpreter.evaluate(initializer, scope);
    const goesRound = (): boolean =>
      constantTruth(condition ? truthOf(this.interpreter.evaluate(condition, scope)) : TRUE) ??
      cannotLower(
        "loop a number of times that depends on the row",
        "Loop to a constant, and leave early with break.",
      );
    while (goesRound()) {
      yield scope;
      // Each round has its own copy of the loop's variables, which matters to closures.
      const next = new Scope(outer);
      for (const binding of scope.own())
        this.path.assign(next.declare(binding.name), this.path.store.get(binding)!);
      scope = next;
      if (incrementor) this.interpreter.evaluate(incrementor, scope);
    }
  }
}

function isInert(node: ts.Statement): boolean {
  return [
    ts.isFunctionDeclaration,
    ts.isEmptyStatement,
    ts.isTypeAliasDeclaration,
    ts.isInterfaceDeclaration,
  ].some((test) => test(node));
}

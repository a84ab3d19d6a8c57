import { ts } from "ts-morph";
import type { SourceLocation } from "../../plan/diagnostics.js";
import type { Session } from "../../sdk/session.js";

/** The name under which tagged code finds `TagRegistry.hooks`. */
export const TAGS = "__millraceTags";

export type FunctionNode =
  ts.ArrowFunction | ts.FunctionExpression | ts.FunctionDeclaration | ts.MethodDeclaration;

/** Each reads a captured variable's current value. */
export type Readers = ReadonlyMap<string, () => unknown>;

export interface TaggedFunction {
  readonly node: FunctionNode;
  readonly readers: Readers;
}

type ReaderList = readonly (readonly [string, () => unknown])[];

const tagged = new WeakMap<object, TaggedFunction>();

/** The source of a function from the project. A package's functions have none. */
export function tagOf(callable: object): TaggedFunction | undefined {
  return tagged.get(callable);
}

export function locationOf(node: ts.Node): SourceLocation {
  const file = node.getSourceFile();
  const { line, character } = file.getLineAndCharacterOfPosition(node.getStart());
  return { file: file.fileName, line: line + 1, column: character + 1, length: node.getWidth() };
}

/** Tagged code refers to syntax by number. This holds what the numbers stand for. */
export class TagRegistry {
  private readonly functions: FunctionNode[] = [];
  private readonly calls: SourceLocation[] = [];

  addFunction(node: FunctionNode): number {
    return this.functions.push(node) - 1;
  }

  addCall({ expression }: ts.CallExpression): number {
    return (
      this.calls.push(locationOf(ts.isPropertyAccessExpression(expression) ? expression.name : expression)) -
      1
    );
  }

  hooks(session: Session): object {
    const tag = (callable: unknown, index: number, readers: ReaderList): unknown => {
      if (typeof callable === "function" && !tagged.has(callable)) {
        tagged.set(callable, { node: this.functions[index]!, readers: new Map(readers) });
      }
      return callable;
    };
    return {
      tag,
      tagMethod: (owner: Record<string, unknown>, name: string, index: number, readers: ReaderList) => {
        // A spread later in the object may have replaced the method.
        const { properties } = this.functions[index]!.parent as ts.ObjectLiteralExpression;
        const later = properties.slice(properties.indexOf(this.functions[index] as ts.MethodDeclaration));
        if (!later.some(ts.isSpreadAssignment)) tag(owner[name], index, readers);
        return owner;
      },
      at: (index: number, argument: unknown) => {
        session.callSite = this.calls[index];
        return argument;
      },
    };
  }
}

import { ts } from "ts-morph";
import type { SourceLocation } from "../../../plan/diagnostics.js";
import type { Session } from "../../../sdk/session.js";
import { deferredTags, hooksOf, type TaggedFile } from "./deferred-tags.js";
import { tagSource } from "./tagging.js";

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

const tagged = new WeakMap<object, TaggedFunction>();
const parsed = new WeakMap<TaggedFile, TagRegistry>();

/** The source of a function from the project. A package's functions have none. */
export function tagOf(callable: object): TaggedFunction | undefined {
  const deferred = deferredTags.get(callable);
  if (!deferred) return tagged.get(callable);
  const { file, index, readers } = deferred;
  if (!parsed.has(file)) {
    parsed.set(file, new TagRegistry());
    tagSource(file.path, file.text, parsed.get(file)!, TAGS);
  }
  return { node: parsed.get(file)!.functions[index]!, readers: new Map(readers) };
}

export function locationOf(node: ts.Node): SourceLocation {
  const file = node.getSourceFile();
  const { line, character } = file.getLineAndCharacterOfPosition(node.getStart());
  return { file: file.fileName, line: line + 1, column: character + 1, length: node.getWidth() };
}

/** Tagged code refers to syntax by number. This holds what the numbers stand for. */
export class TagRegistry {
  readonly functions: FunctionNode[] = [];
  readonly calls: SourceLocation[] = [];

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
    return hooksOf(
      (callable, index, readers) => {
        if (!tagged.has(callable))
          tagged.set(callable, { node: this.functions[index]!, readers: new Map(readers) });
      },
      (index) => {
        session.callSite = this.calls[index];
      },
    );
  }
}

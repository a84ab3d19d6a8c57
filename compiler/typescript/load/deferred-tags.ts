// Tags for modules that a test runner loads. They are tagged in one process and run in another, so each carries its
// own text, which is parsed only if a function in it is lowered. This loads with every such module, so it stays light.
import { currentSession } from "../../../sdk/session.js";

export interface TaggedFile {
  readonly path: string;
  readonly text: string;
  readonly calls: readonly (readonly [line: number, column: number, length: number])[];
}

export type ReaderList = readonly (readonly [string, () => unknown])[];

export interface DeferredTag {
  readonly file: TaggedFile;
  readonly index: number;
  readonly readers: ReaderList;
}

const DEFERRED = Symbol.for("millrace.deferredTags");
const holder = globalThis as { [DEFERRED]?: WeakMap<object, DeferredTag> };
holder[DEFERRED] ??= new WeakMap();

/** A runner may load this module twice, so they are kept in a global. */
export const deferredTags: WeakMap<object, DeferredTag> = holder[DEFERRED];

/** What tagged code calls. */
export function hooksOf(
  onFunction: (callable: object, index: number, readers: ReaderList) => void,
  onCall: (index: number) => void,
): object {
  const tag = (callable: unknown, index: number, readers: ReaderList): unknown => {
    if (typeof callable === "function") onFunction(callable, index, readers);
    return callable;
  };
  return {
    tag,
    tagMethod(owner: Record<string, unknown>, name: string, index: number, readers: ReaderList) {
      tag(owner[name], index, readers);
      return owner;
    },
    at(index: number, argument: unknown) {
      onCall(index);
      return argument;
    },
  };
}

export function deferredHooks(file: TaggedFile): object {
  const places = file.calls.map(([line, column, length]) => ({ file: file.path, line, column, length }));
  return hooksOf(
    (callable, index, readers) => {
      if (!deferredTags.has(callable)) deferredTags.set(callable, { file, index, readers });
    },
    (index) => {
      currentSession().callSite = places[index];
    },
  );
}

// What a part of a Parquet schema holds. Lists have had several shapes, which the format's own rules tell apart.
import type { Element } from "./footer.js";

/** `from` finds a part's values in what nested.ts gives for the whole. */
export interface Part {
  readonly name: string;
  readonly isNullable: boolean;
  readonly shape: Shape;
  from(stored: unknown): unknown;
}

export type Shape =
  | { readonly kind: "value"; readonly element: Element }
  | { readonly kind: "group"; readonly fields: readonly Part[] }
  | { readonly kind: "list"; readonly item: Part; entries(stored: unknown): unknown[] }
  | { readonly kind: "map"; readonly key: Part; readonly value: Part; entries(stored: unknown): unknown[] };

const isRepeated = ({ repetition }: Element): boolean => repetition === "REPEATED";

/** One occurrence of a repeated node. */
function itemOf(node: Element): Part {
  return { name: node.name, isNullable: false, shape: shapeOf(node), from: (stored) => stored };
}

/** `place` is its position in its group. */
export function partOf(node: Element, place: number): Part {
  const shape: Shape = isRepeated(node)
    ? { kind: "list", item: itemOf(node), entries: (stored) => stored as unknown[] }
    : shapeOf(node);
  return {
    name: node.name,
    shape,
    isNullable: node.repetition === "OPTIONAL",
    from: (group) => (group as unknown[])[place],
  };
}

function shapeOf(element: Element): Shape {
  const { children, annotation = "" } = element;
  const [repeated] = children;
  if (!repeated) return { kind: "value", element };
  if (children.length > 1 || !isRepeated(repeated) || !/^(LIST|MAP)/.test(annotation))
    return { kind: "group", fields: children.map(partOf) };
  const { name } = repeated;
  const entries = (stored: unknown): unknown[] => (stored as unknown[][])[0]!;
  const [first, second, third] = repeated.children;
  if (annotation !== "LIST" && first && second && !third)
    return { kind: "map", key: partOf(first, 0), value: partOf(second, 1), entries };
  const isItself =
    !first || second || isRepeated(first) || name === "array" || name === `${element.name}_tuple`;
  return { kind: "list", item: isItself ? itemOf(repeated) : partOf(first, 0), entries };
}

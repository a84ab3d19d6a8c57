// What a part of a Parquet schema holds. Lists have had several shapes, which the format's own rules tell apart.
import type { SchemaElement, SchemaTree } from "hyparquet";

type Group = Readonly<Record<string, unknown>>;

/** `from` finds a part's values in what the library gives for the whole, when it is told of no annotations. */
export interface Part {
  readonly name: string;
  readonly isNullable: boolean;
  readonly shape: Shape;
  from(stored: unknown): unknown;
}

export type Shape =
  | { readonly kind: "value"; readonly element: SchemaElement }
  | { readonly kind: "group"; readonly fields: readonly Part[] }
  | { readonly kind: "list"; readonly item: Part; entries(stored: unknown): unknown[] }
  | { readonly kind: "map"; readonly key: Part; readonly value: Part; entries(stored: unknown): unknown[] };

const isRepeated = ({ element }: SchemaTree): boolean => element.repetition_type === "REPEATED";

/** One occurrence of a repeated node. */
function itemOf(node: SchemaTree): Part {
  return { name: node.element.name, isNullable: false, shape: shapeOf(node), from: (stored) => stored };
}

export function partOf(node: SchemaTree): Part {
  const { name, repetition_type } = node.element;
  const shape: Shape = isRepeated(node)
    ? { kind: "list", item: itemOf(node), entries: (stored) => stored as unknown[] }
    : shapeOf(node);
  return { name, shape, isNullable: repetition_type === "OPTIONAL", from: (group) => (group as Group)[name] };
}

function shapeOf({ element, children }: SchemaTree): Shape {
  const [repeated] = children;
  if (!repeated) return { kind: "value", element };
  const annotation = element.logical_type?.type ?? element.converted_type ?? "";
  if (children.length > 1 || !isRepeated(repeated) || !/^(LIST|MAP)/.test(annotation))
    return { kind: "group", fields: children.map(partOf) };
  const { name } = repeated.element;
  const entries = (stored: unknown): unknown[] => (stored as Group)[name] as unknown[];
  const [first, second, third] = repeated.children;
  if (annotation !== "LIST" && first && second && !third)
    return { kind: "map", key: partOf(first), value: partOf(second), entries };
  const isItself =
    !first || second || isRepeated(first) || name === "array" || name === `${element.name}_tuple`;
  return { kind: "list", item: isItself ? itemOf(repeated) : partOf(first), entries };
}

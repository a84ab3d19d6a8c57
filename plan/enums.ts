// The values that a text column may have. Flink's types cannot say that, so a plan has them in the column's comment.
import { childTypes, type DataType, isText } from "./types.js";

const MARK = "millrace.enums ";

export function enumValues(type: DataType): readonly string[] | undefined {
  return isText(type) ? type.values : undefined;
}

/** Gives each text type in it, from first to last, the values that `next` gives. */
export function withEnums(type: DataType, next: () => readonly string[] | undefined): DataType {
  if (isText(type)) {
    const [{ values: _, ...plain }, values] = [type, next()];
    return values ? { ...plain, values } : plain;
  }
  if (type.kind === "ARRAY") return { ...type, element: withEnums(type.element, next) };
  if (type.kind === "MAP")
    return { ...type, key: withEnums(type.key, next), value: withEnums(type.value, next) };
  if (type.kind !== "ROW") return type;
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: withEnums(field.type, next) })) };
}

function listsIn(type: DataType): (readonly string[] | undefined)[] {
  return isText(type) ? [type.values] : type.kind === "MULTISET" ? [] : childTypes(type).flatMap(listsIn);
}

export function enumComment(type: DataType): string | undefined {
  return listsIn(type).some(Boolean) ? MARK + JSON.stringify(listsIn(type)) : undefined;
}

export function withEnumsOf(comment: string | undefined, type: DataType): DataType {
  if (!comment?.startsWith(MARK)) return type;
  const lists: (string[] | null)[] = JSON.parse(comment.slice(MARK.length));
  return withEnums(type, () => lists.shift() ?? undefined);
}

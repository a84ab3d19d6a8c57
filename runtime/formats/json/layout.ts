// What the top of a JSON file shows of its layout.
import type { JsonOptions } from "../../../plan/formats/json.js";
import type { FileLayout } from "../codec.js";
import type { ReaderContext } from "../format.js";
import { nameIn } from "../member-names.js";
import { firstObjectIn, isDocument, isRunOfObjects } from "./document.js";
import { membersLike } from "./reader.js";

export function jsonLayoutOf(
  top: Buffer,
  isWhole: boolean,
  options: JsonOptions,
  context: ReaderContext,
): FileLayout {
  const { columns, folders } = context;
  const first = firstObjectIn(top);
  const inPath = columns.flatMap(({ name }) =>
    first && folders?.has(name) && nameIn(first.keys(), name, columns) === undefined ? name : [],
  );
  const layout = { ...membersLike(first, context), ...(inPath.length > 0 && { inPath }) };
  const asDocument = { ...layout, document: { isInArray: false } };
  // Such a line may be longer than any record can be.
  if (options.get("json.multiline") || (!isWhole && !context.isStrict && isRunOfObjects(top)))
    return asDocument;
  if (options.get("json.ignore-parse-errors") || !isDocument(top)) return layout;
  context.forgive("multiline", "the objects are not one to a line", "Say so with json({ multiline: true }).");
  return asDocument;
}

// Completes the rows of a file with the columns whose values are in the names of its folders.

import { Code } from "../codegen/code.js";
import { js } from "../codegen/js.js";
import type { ReaderContext } from "./format.js";

type Shape = Pick<ReaderContext, "columns" | "projection" | "emit" | "folders">;

/** What a format is to read, of a file that lacks the `names`. */
export function withoutColumns<Context extends Shape>(context: Context, names: readonly string[]): Context {
  if (names.length === 0) return context;
  const { columns, projection, folders, emit } = context;
  const inFile = [...columns.keys()].filter((index) => !names.includes(columns[index]!.name));
  const read = projection.filter((index) => inFile.includes(index));
  const code = new Code("withFolders");
  const values = projection.map((index) =>
    read.includes(index)
      ? js`column${index}`
      : js`${code.constant(folders!)}.valueOf(${code.constant(columns[index]!)})`,
  );
  code.line(js`${code.call(emit, js`kind`, ...values)};`);
  return {
    ...context,
    inline: undefined,
    columns: inFile.map((index) => columns[index]!),
    projection: read.map((index) => inFile.indexOf(index)),
    emit: code.compile([js`kind`, ...read.map((index) => js`column${index}`)]),
  };
}

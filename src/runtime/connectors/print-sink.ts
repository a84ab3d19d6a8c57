import type { PrintOptions } from "../../plan/connectors.js";
import type { CatalogTable } from "../../plan/tables.js";
import type { OperatorContext } from "../operators/operator.js";
import { changePrinter } from "../values/printing.js";
import type { SinkWriter } from "./sink-writer.js";

const BUFFER_LENGTH = 1 << 16;

export function printSink(table: CatalogTable, options: PrintOptions, { host }: OperatorContext): SinkWriter {
  const identifier = options.get("print-identifier");
  const prefix = identifier ? `${identifier}> ` : "";
  const stream = options.get("standard-error") ? "stderr" : "stdout";
  const print = changePrinter(table.columns);
  let buffered = "";

  function flush(): void {
    const text = buffered;
    buffered = "";
    if (text !== "") host.print(text, stream);
  }

  return {
    write(kind, row) {
      buffered += `${prefix}${print(kind, row)}\n`;
      if (buffered.length >= BUFFER_LENGTH) flush();
    },
    tick: flush,
    flush,
    close: flush,
  };
}

import type { PrintOptions } from "../../../plan/connectors/print.js";
import type { CatalogTable } from "../../../plan/tables.js";
import type { Host, OperatorContext } from "../../operators/context.js";
import type { SinkWriter } from "../../operators/roles.js";
import { changePrinter } from "../../values/printing.js";

const BUFFER_LENGTH = 1 << 16;

/** Sinks share these, so that their lines come out in the order that they were made. */
const buffersOf = new WeakMap<Host, { stdout: string; stderr: string }>();

export function printSink(table: CatalogTable, options: PrintOptions, { host }: OperatorContext): SinkWriter {
  const identifier = options.get("print-identifier");
  const prefix = identifier ? `${identifier}> ` : "";
  const stream = options.get("standard-error") ? "stderr" : "stdout";
  const print = changePrinter(table.columns);
  const buffers = buffersOf.get(host) ?? { stdout: "", stderr: "" };
  buffersOf.set(host, buffers);

  function flush(): void {
    const text = buffers[stream];
    buffers[stream] = "";
    if (text !== "") host.print(text, stream);
  }

  return {
    write(kind, row) {
      buffers[stream] += `${prefix}${print(kind, row)}\n`;
      if (buffers[stream].length >= BUFFER_LENGTH) flush();
    },
    tick: flush,
    flush,
    close: flush,
  };
}

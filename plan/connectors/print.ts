import { booleanKind, integerKind, type OptionDeclarations, Options, textKind } from "../options/kinds.js";
import type { ConnectorDeclaration } from "./declaration.js";

const printOptions = {
  "print-identifier": { kind: textKind },
  "standard-error": { kind: booleanKind, default: "false" },
  "sink.parallelism": { kind: integerKind(1, 1) },
} as const satisfies OptionDeclarations;

export type PrintOptions = Options<typeof printOptions>;

export const print: ConnectorDeclaration<{ readonly name: "print"; readonly options: PrintOptions }> = {
  onFlink: "same",
  sink: { terminalStream: ({ options }) => (options.get("standard-error") === "true" ? "stderr" : "stdout") },
  parse: (given) => ({ name: "print", options: new Options(printOptions, given) }),
};

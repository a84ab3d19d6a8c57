import { refuse } from "../diagnostics.js";
import { formatTraits, takeFormat } from "../formats/index.js";
import { Options } from "../options/kinds.js";
import type { ConnectorDeclaration } from "./declaration.js";
import { type ReadingSpec, readingOptions, textOptions } from "./reading.js";

export interface StdinSpec extends ReadingSpec {
  readonly name: "stdin";
}

export const stdin: ConnectorDeclaration<StdinSpec> = {
  onFlink: "absent",
  stateLabel: "stdin",
  source: { takesProjection: true, streamName: () => "standard input" },
  parts: ({ format }, { columns }) => [{ format, columns }],
  parse(given, { columns }) {
    const format = takeFormat(given, columns);
    if (formatTraits(format).inFiles !== "lines")
      refuse("unsupported", `standard input is read as text, which ${format.name} is not.`);
    new Options(textOptions, given);
    return { name: "stdin", format, reading: readingOptions(given, format) };
  },
};

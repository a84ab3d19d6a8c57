import { Options } from "../options/kinds.js";
import type { ConnectorDeclaration } from "./declaration.js";

export const blackhole: ConnectorDeclaration<{ readonly name: "blackhole" }> = {
  onFlink: "same",
  sink: {},
  parse(given) {
    new Options({}, given);
    return { name: "blackhole" };
  },
};

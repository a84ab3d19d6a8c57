// A sink that holds its table in state, for a service to read.
import { Options } from "../options/kinds.js";
import type { ConnectorDeclaration } from "./declaration.js";

export const view: ConnectorDeclaration<{ readonly name: "view" }> = {
  onFlink: "absent",
  sink: { hasState: true, holdsTable: true },
  parse(given) {
    new Options({}, given);
    return { name: "view" };
  },
};

// What the commands load, on demand, from the compiler.
export { differences, writeBuiltFolder } from "./built-folder.js";
export { checkParameters, compile, loadCatalog, typeCheck } from "./compile.js";
export type { Compiled, CompileSettings } from "./draft.js";
export { RULES } from "./optimizer/optimize.js";
export { checkStandalone, STANDALONE_FILE, writeStandalone } from "./standalone.js";
export { sourcePath } from "./typescript/load/source-path.js";

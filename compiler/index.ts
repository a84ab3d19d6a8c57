// What the commands load, on demand, from the compiler.
export { differences, writeBuiltFolder } from "./built-folder.js";
export { type Compiled, type CompileSettings, checkParameters, compile } from "./compile.js";
export { RULES } from "./optimizer/optimize.js";
export { checkStandalone, STANDALONE_FILE, writeStandalone } from "./standalone.js";
export { loadCatalog, tablesIn } from "./typescript/catalog-module.js";
export { sourcePath } from "./typescript/load/source-path.js";
export { typeCheck } from "./typescript/load/type-check.js";

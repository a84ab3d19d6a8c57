// What the commands load, on demand, from the compiler.
export { differences, writeBuiltFolder } from "./built-folder.js";
export { type Compiled, type CompileSettings, checkParameters, compile } from "./compile.js";
export { loadCatalog, tablesIn } from "./load/catalog-module.js";
export { sourcePath } from "./load/source-path.js";
export { typeCheck } from "./load/type-check.js";
export { RULES } from "./optimize.js";
export { checkStandalone, STANDALONE_FILE, writeStandalone } from "./standalone.js";

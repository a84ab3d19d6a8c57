// Runs the .js file of its own name from the bytecode that the build saved. Another release of Node rejects that, and compiles it as usual.
const { readFileSync } = require("node:fs") as typeof import("node:fs");
const { Script } = require("node:vm") as typeof import("node:vm");

const filename = __filename.replace(/cjs$/, "js");
const cachedData = readFileSync(__filename.replace(/cjs$/, "cache"));
const program = new Script(readFileSync(filename, "latin1"), { filename, cachedData }).runInThisContext();
// Many runs use nothing of these, which take longer to load than a small job does to run.
const ON_USE = /^node:(crypto|fs\/promises|net|os|v8|worker_threads|zlib)$/;
const load = (name: string): unknown =>
  ON_USE.test(name) ? new Proxy({}, { get: (_target, key) => require(name)[key] }) : require(name);
program(load, filename, (specifier: string) => import(specifier));

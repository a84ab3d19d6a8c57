// Saves the CommonJS bundles with V8's bytecode for them, which cli/cached-program.cts loads.
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const WARM_UP = `
  const { readFileSync, writeFileSync } = require("node:fs");
  const [name] = process.argv.slice(1);
  const script = new (require("node:vm").Script)(readFileSync(name + ".js", "latin1"));
  process.on("exit", () => writeFileSync(name + ".cache", script.createCachedData()));
  script.runInThisContext()(require("node:module").createRequire(name), name + ".js", (specifier) => import(specifier));`;

function saveScript(bundle, name) {
  // A script has no import() of its own, so the loader lends it one. That of node:module is text, for a job's bundle.
  // Plain ASCII is the quickest to read.
  const body = bundle
    .replaceAll(/\bimport\((?!"node:module")/g, "importModule(")
    .replaceAll(/[^\n -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
  writeFileSync(`${name}.js`, `(function (require, __filename, importModule) {${body}})`);
  writeFileSync(`${name}.cache`, "");
}

/** Bytecode takes time to load, so only what an ordinary job calls is saved. The rest is compiled when it is first called. */
export function saveCompiled(whole, forRunning) {
  const [program, runtime] = [resolve("dist/program"), resolve("dist/millrace-runtime")];
  const folder = mkdtempSync(join(tmpdir(), "millrace-warm-up-"));
  const node = (...args) => execFileSync(process.execPath, args, { cwd: folder, stdio: "pipe" });
  try {
    cpSync("tools/build/warm-up", folder, { recursive: true });
    saveScript(whole, program);
    node("--eval", WARM_UP, program, "build", "report.sql");
    node(resolve("dist/pipeline.cjs"), "build");
    // With enough input for a second thread, which loads the program before there is any bytecode.
    for (const file of readdirSync(join(folder, "orders")).map((own) => join(folder, "orders", own)))
      writeFileSync(file, readFileSync(file, "utf8").repeat(8000));
    saveScript(forRunning, runtime);
    node("--eval", WARM_UP, runtime, "run", "plans/warm-up", "-Dparallelism.default=2");
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

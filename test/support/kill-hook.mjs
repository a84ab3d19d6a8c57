// Loaded with --import. KILL_AT="rename:3" kills the process, with no warning, at its third call of renameSync.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";

const [moment, count] = process.env.KILL_AT.split(":");
const isCommit = (path) => String(path).includes(".inprogress.");
const MOMENTS = {
  commit: ["renameSync", isCommit],
  publish: ["renameSync", (path) => !isCommit(path)],
  write: ["writeSync", () => true],
  sync: ["fsyncSync", () => true],
  remove: ["rmSync", () => true],
};

const [name, applies] = MOMENTS[moment];
const original = fs[name];
let calls = 0;
fs[name] = (...args) => {
  if (applies(args[0]) && ++calls === Number(count)) process.kill(process.pid, "SIGKILL");
  return original(...args);
};
syncBuiltinESMExports();

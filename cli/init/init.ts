// `pipeline init`

import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import type { Host } from "../../runtime/operators/context.js";
import { readTextFile } from "../../runtime/storage/text-files.js";
import type { Arguments } from "../arguments.js";
import { SUCCESS, say } from "../terminal.js";
import { starterFrom } from "./from-file.js";
import { EXAMPLE, projectFiles } from "./starter.js";
import { vendored } from "./vendor.js";

/** A project that is there already keeps these as they are. */
const KEPT = ["tsconfig.json", ".gitignore"];
/** What `npm init` writes. */
const NO_TEST = /no test specified/;

/** The user's own entries win, except for the dependency on millrace. */
function mergedManifest(path: string, fresh: string): string {
  try {
    const [own, ours] = [JSON.parse(readTextFile(path)), JSON.parse(fresh)];
    if (NO_TEST.test(own.scripts?.test ?? "")) delete own.scripts.test;
    const merged = {
      ...ours,
      ...own,
      scripts: { ...ours.scripts, ...own.scripts },
      dependencies: { ...own.dependencies, ...ours.dependencies },
      devDependencies: { ...ours.devDependencies, ...own.devDependencies, millrace: undefined },
    };
    return `${JSON.stringify(merged, null, 2)}\n`;
  } catch (error) {
    return refuse("bad-argument", `cannot read ${path}: ${reasonOf(error)}.`);
  }
}

export async function init(args: Arguments, host: Host): Promise<number> {
  const [folder = ".", from] = [args.operands[0], args.value("from")];
  const {
    name,
    files: own,
    copy,
  } = from === undefined ? EXAMPLE : await starterFrom(from, folder, host.note);
  const { path: tarball, bytes, devDependencies } = vendored();
  const { "package.json": manifest, ...around } = projectFiles(name, tarball, devDependencies);
  const isThere = (path: string): boolean => existsSync(join(folder, path));
  const files = Object.entries({ ...own, ...around, [tarball]: bytes }).filter(
    ([path]) => !(KEPT.includes(path) && isThere(path)),
  );
  const taken = [...files.map(([path]) => path), ...(copy ? [copy[1]] : [])].filter(isThere);
  if (taken.length > 0)
    refuse("bad-argument", `${folder === "." ? "this folder" : folder} already has ${taken.join(", ")}.`, {
      hint: "Name a new folder.",
    });
  files.push([
    "package.json",
    isThere("package.json") ? mergedManifest(join(folder, "package.json"), manifest!) : manifest!,
  ]);
  const placed = (path: string): string => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    return join(folder, path);
  };
  try {
    for (const [path, content] of files) writeFileSync(placed(path), content);
    if (copy) copyFileSync(copy[0], placed(copy[1]));
  } catch (error) {
    refuse("bad-argument", `cannot write in ${folder}: ${reasonOf(error)}.`);
  }
  const steps = [
    ...(folder === "." ? [] : [`cd ${/^[\w./-]+$/.test(folder) ? folder : JSON.stringify(folder)}`]),
    "npm install",
    "npm start",
  ];
  say(
    host,
    `Wrote ${name}.pipeline.ts, its test and a project around them. Next:\n${steps.map((step) => `  ${step}`).join("\n")}`,
  );
  return SUCCESS;
}

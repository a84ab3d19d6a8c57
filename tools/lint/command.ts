// The part of `npm run lint` that checks imports.
import { readFileSync } from "node:fs";
import { globSync } from "tinyglobby";
import { BOUNDARIES } from "./boundaries.js";
import { importFaults } from "./imports.js";

const files = globSync(
  Object.keys(BOUNDARIES)
    .filter((part) => part.endsWith("/"))
    .map((part) => `${part}**/*.ts`),
);
const faults = importFaults(new Map(files.map((file) => [file, readFileSync(file, "utf8")])));
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;

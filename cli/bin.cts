#!/usr/bin/env node
// Parsing the compiler takes longer than a small job runs, so a built plan gets a copy of the program without it.
const [command, ...words] = process.argv.slice(2);
const runsBuiltPlan =
  command === "run" && !words.some((word) => /\.([cm]?[jt]sx?|sql)$|^--engine/i.test(word));
require(runsBuiltPlan ? "./millrace-runtime.cjs" : "./program.cjs");

#!/usr/bin/env node
import { processHost } from "../runtime/process-host.js";
import { main } from "./main.js";

// All output is written by now, and a timer that a job's module left running must not hold the process.
process.exit(await main(process.argv.slice(2), processHost));

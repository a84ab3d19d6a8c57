import { processHost } from "../runtime/process-host.js";
import { isHelper, serve } from "../runtime/threads/serve.js";
import { main } from "./main.js";

if (isHelper()) void serve();
// All output is written by the end, and a timer that a job's module left running must not hold the process.
else void main(process.argv.slice(2), processHost).then((status) => process.exit(status));

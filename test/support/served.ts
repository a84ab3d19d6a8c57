import { resolve } from "node:path";
import { launchPipeline, until } from "./project.js";

/** Runs plans/job with its page, and gives the address once the job has read so many rows. */
export async function serveJob(rows: number, ...flags: string[]) {
  process.env.XDG_STATE_HOME = resolve(".state");
  const running = launchPipeline(["run", "plans/job", "--ui", "--port", "0", ...flags]);
  await until(() => running.output.stderr.includes("Serving") || running.child.exitCode !== null);
  const [, address, url, token] = /Serving ((\S+)\/\?token=(\S+))/.exec(running.output.stderr) ?? [];
  if (!url) throw new Error(running.output.stderr);
  const headers = { authorization: `Bearer ${token}` };
  const figures = async () => (await fetch(`${url}/figures`, { headers })).json();
  while ((await figures()).counters.read < rows);
  return { ...running, address: address!, url, headers, figures };
}

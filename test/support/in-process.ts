import { main } from "../../cli/main.js";

/** Collects what a job prints. Set `time` to move its clock. */
export class RecordingHost {
  stdout = "";
  stderr = "";
  time: number | undefined;
  print = (text: string, stream: "stdout" | "stderr") => {
    this[stream] += text;
  };
  note = (message: string) => this.print(`note: ${message}\n`, "stderr");
  now = () => this.time ?? Date.now();

  get lines() {
    return this.stdout.split("\n").filter(Boolean);
  }
}

/** Runs the command in this process. */
export async function pipeline(...args: string[]) {
  const host = new RecordingHost();
  const status = await main(args, host);
  return { status, stdout: host.stdout, stderr: host.stderr, lines: host.lines };
}

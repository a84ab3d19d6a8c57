import type { Host } from "../../runtime/operators/context.js";

const LEVELS: Readonly<Record<string, string>> = { error: "error", warning: "warn" };

/** Makes each message on standard error one line of JSON. */
export function withJsonLog(host: Host): Host {
  function log(text: string): void {
    const [, place, kind = "", message] =
      /^(?:(?:(.*:\d+:\d+): )?(error|warning|note): )?([\s\S]*?)\n?$/.exec(text)!;
    const entry = { time: new Date(host.now()).toISOString(), level: LEVELS[kind] ?? "info", message, place };
    host.print(`${JSON.stringify(entry)}\n`, "stderr");
  }

  return {
    now: () => host.now(),
    print: (text, stream) => (stream === "stderr" ? log(text) : host.print(text, stream)),
    note: (message) => log(`note: ${message}`),
  };
}

// Which cluster a command is for, and how to be let in.
import { validateHeaderName, validateHeaderValue } from "node:http";
import { createSecureContext } from "node:tls";
import { Cluster } from "../../cluster/cluster.js";
import type { ClusterAddress } from "../../cluster/rest.js";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import { readTextFile } from "../../runtime/storage/text-files.js";
import type { Arguments } from "../arguments.js";
import { storedToken } from "../page/token.js";

/** None of these is shown, since they hold credentials. */
function headersOf(args: Arguments): Record<string, string> {
  const lines = [
    ...(process.env.FLINK_REST_CLIENT_HEADERS ?? "").split("\n").filter((line) => line.trim()),
    ...args.values("header"),
  ];
  return Object.fromEntries(
    lines.map((line) => {
      const [, name = "", value = ""] = /^([^:]+):(.*)$/s.exec(line)?.map((part) => part.trim()) ?? [];
      try {
        validateHeaderName(name);
        validateHeaderValue(name, value);
      } catch {
        refuse("bad-argument", 'a header is written "Name: value", on one line.');
      }
      return [name, value];
    }),
  );
}

function tlsOf(args: Arguments, url: string): ClusterAddress["tls"] {
  const given = ["ca", "cert", "key"].filter((name) => args.has(name));
  if (given.length > 0 && !url.startsWith("https:"))
    refuse("bad-argument", `--${given[0]} needs a cluster whose address starts with https://.`);
  if (args.has("cert") !== args.has("key")) refuse("bad-argument", "--cert and --key go together.");
  const tls = Object.fromEntries(given.map((name) => [name, readTextFile(args.value(name)!)]));
  try {
    createSecureContext(tls);
  } catch (error) {
    refuse("bad-argument", `--cert and --key are no PEM certificate and its key: ${reasonOf(error)}.`);
  }
  return tls;
}

/** Without an address of its own it goes by Flink's options, and then by Flink's default. */
export function connectTo(args: Arguments, options: Readonly<Record<string, string>>): Promise<Cluster> {
  const scheme = options["security.ssl.rest.enabled"] === "true" ? "https" : "http";
  const fromOptions = `${scheme}://${options["rest.address"] ?? "127.0.0.1"}:${options["rest.port"] ?? 8081}`;
  const [address, given] = (args.value("cluster") ?? (process.env.FLINK_URL || fromOptions)).split("?token=");
  const url = address!.replace(/\/+(#.*)?$/, "");
  if (!/^https?:\/\/[^@/?#]+(\/[^?#]*)?$/.test(url) || !URL.canParse(url))
    refuse("bad-argument", "a cluster's address is written like http://flink:8081.", {
      hint: "Give an account with --header.",
    });
  // A job of `pipeline run --ui` wants its token.
  const token = given ?? storedToken(url);
  const headers = { ...(token && { authorization: `Bearer ${token}` }), ...headersOf(args) };
  return Cluster.connect({ url, headers, tls: tlsOf(args, url) });
}

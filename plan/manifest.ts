// manifest.json: what a built folder knows beyond Flink's plan.
import {
  asObject,
  type Decoded,
  dictionary,
  integer,
  list,
  long,
  object,
  optional,
  parseDocument,
  text,
} from "./codec.js";
import { refuse, type SourceLocation } from "./diagnostics.js";
import { prettyJson } from "./json.js";

export const MANIFEST_VERSION = 1;

const manifestJson = object({
  formatVersion: integer,
  name: text,
  /** The job's file. Like every path here, it starts from the folder of the nearest package.json. */
  source: text,
  parameters: dictionary(text),
  /** The options that the command line gave the build. Like the parameters, `check` builds with them again. */
  overrides: dictionary(text),
  /** The module of tables that the build was given, if any. */
  catalog: optional(text),
  /** The sizes of the tables whose files the optimizer measured. `check` and `build` take them from here. */
  measuredRows: optional(dictionary(long)),
  connectors: list(text),
  /** What a Flink cluster needs beyond its own distribution, as Maven names it. Left out if nothing. */
  jars: optional(list(text)),
  /** The options that keep the plan from running on Flink. */
  runtimeOnly: optional(list(text)),
  /** The variables that `env` and `secret` read. Each list is left out if it is empty. */
  environment: optional(list(text)),
  secrets: optional(list(text)),
  /** Left out if there are none. `code` is a fingerprint of one that keeps state. */
  functions: optional(list(object({ name: text, kind: text, code: optional(text) }))),
  nodes: list(
    object({
      id: integer,
      /** The identity of the node's state, if it has any. */
      name: optional(text),
      at: list(object({ file: text, line: integer, column: integer })),
    }),
  ),
});

export type Manifest = Decoded<typeof manifestJson>;

export function readManifest(source: string): Manifest {
  const document = asObject(parseDocument(source), "the manifest");
  const version = integer.read(document.get("formatVersion"), "formatVersion");
  if (version !== MANIFEST_VERSION) {
    refuse("unsupported", `manifest format ${version} is not supported.`, { hint: "Upgrade millrace." });
  }
  return manifestJson.read(document, "");
}

export function writeManifest(manifest: Manifest): string {
  return `${prettyJson(manifestJson.write(manifest)!)}\n`;
}

/** The places in the source that a node was compiled from. */
export function locationsOf(manifest: Manifest | undefined, nodeId: number): readonly SourceLocation[] {
  return manifest?.nodes.find(({ id }) => id === nodeId)?.at ?? [];
}

export function isSqlSource(file: string): boolean {
  return /\.sql$/i.test(file);
}

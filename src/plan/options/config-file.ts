// config.yaml: Flink's option keys, flat or nested.
import { locatedAt, quote, refuse, type SourceLocation } from "../diagnostics.js";
import { readJobOptions } from "./registry.js";

const PLAIN_SETTING = /^([a-z][\w.-]*): ([\w./](?:[\w ./+-]*[\w./])?)$/;

export async function parseConfig(source: string, file: string): Promise<Map<string, string>> {
  return parsePlainConfig(source, file) ?? parseYamlConfig(source, file);
}

/** Loading the YAML parser takes longer than a small job runs, and most of what `build` writes does not need it. */
function parsePlainConfig(source: string, file: string): Map<string, string> | undefined {
  const options = new Map<string, string>();
  for (const [index, line] of source.split("\n").entries()) {
    if (/^(#.*)?$/.test(line)) continue;
    const [, key, value] = PLAIN_SETTING.exec(line) ?? [];
    if (key === undefined || options.has(key)) return undefined;
    locatedAt({ file, line: index + 1, column: 1 }, () => readJobOptions([[key, value!]]));
    options.set(key, value!);
  }
  return options;
}

async function parseYamlConfig(source: string, file: string): Promise<Map<string, string>> {
  const options = new Map<string, string>();
  const { isMap, isScalar, LineCounter, parseDocument } = await import("yaml");
  const lineCounter = new LineCounter();
  // The failsafe schema keeps every value as the text that was typed.
  const document = parseDocument(source, { lineCounter, schema: "failsafe", prettyErrors: false });
  const at = (offset = 0): SourceLocation => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line, column: col };
  };
  const [error] = document.errors;
  if (error)
    refuse("bad-config", `this is not valid YAML: ${error.message}.`, { location: at(error.pos[0]) });

  const collect = (node: unknown, key: string, location: SourceLocation): void => {
    if (isMap(node)) {
      for (const { key: name, value } of node.items) {
        const place = at(isScalar(name) ? name.range?.[0] : undefined);
        collect(value, key === "" ? String(name) : `${key}.${name}`, place);
      }
    } else if (key === "" || !isScalar(node)) {
      refuse("bad-config", 'expected a line such as "key: value".', { location });
    } else if (options.has(key)) {
      refuse("bad-config", `the option ${quote(key)} is set twice.`, { location });
    } else {
      options.set(key, String(node.value));
      locatedAt(location, () => readJobOptions([[key, String(node.value)]]));
    }
  };
  if (String(document.contents ?? "") !== "") collect(document.contents, "", at());
  return options;
}

export async function printConfig(options: ReadonlyMap<string, string>): Promise<string> {
  const heading = "# The job's options, written by `pipeline build`.\n";
  if (options.size === 0) return heading;
  const { stringify } = await import("yaml");
  // A block scalar drops the spaces of a value that is all white space.
  const style = { sortMapEntries: true, lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true };
  return heading + stringify(options, { schema: "failsafe", ...style });
}

// config.yaml: Flink's option keys, flat or nested.
import { quote, refuse, type SourceLocation } from "../diagnostics.js";
import { optionText } from "./collections.js";
import { currentKey, optionNamed } from "./registry.js";
import { type Layer, optionsIn, type Setting, settingAt } from "./settings.js";

const PLAIN_SETTING = /^([a-z][\w.-]*): ([\w./](?:[\w ./+-]*[\w./])?)$/;
const MAX_DEPTH = 32;

/** What Flink makes of a value without quotes: YAML's core schema types it, and Java prints it again. */
function plainValue(text: string): string | undefined {
  if (/^(null|Null|NULL|~|)$/.test(text)) return undefined;
  if (/^(True|TRUE|False|FALSE)$/.test(text)) return text.toLowerCase();
  if (/^([-+]?\d{1,100}|0o[0-7]{1,100}|0x[\da-fA-F]{1,100})$/.test(text)) return String(BigInt(text));
  const size = /^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$/.test(text) ? Math.abs(Number(text)) : 0;
  if (size < 1e-3 || size >= 1e7) return text;
  return Number.isInteger(size) ? Number(text).toFixed(1) : String(Number(text));
}

export async function parseConfig(source: string, file: string): Promise<Map<string, string>> {
  return optionsIn(await yamlSettings(source, file));
}

export async function yamlSettings(source: string, file: string): Promise<Layer> {
  return plainSettings(source, file) ?? parsedSettings(source, file);
}

/** Loading the YAML parser takes longer than a small job runs, and most of what `build` writes does not need it. */
function plainSettings(source: string, file: string): Layer | undefined {
  const settings = new Map<string, Setting>();
  for (const [index, line] of source.split("\n").entries()) {
    if (/^(#.*)?$/.test(line)) continue;
    const [, key, value] = PLAIN_SETTING.exec(line) ?? [];
    if (key === undefined || settings.has(key) || plainValue(value!) !== value) return undefined;
    settings.set(key, settingAt(key, value!, { file, line: index + 1, column: 1 }));
  }
  return [...settings.values()];
}

async function parsedSettings(source: string, file: string): Promise<Layer> {
  const settings = new Map<string, Setting>();
  const { isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument } = await import("yaml");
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

  const scalarText = (written: unknown, location: SourceLocation): string | undefined => {
    const node = isAlias(written) ? written.resolve(document) : written;
    if (node === null) return undefined;
    if (!isScalar(node)) return refuse("bad-config", "expected one value here.", { location });
    return node.type === "PLAIN" ? plainValue(String(node.value)) : String(node.value);
  };
  const listText = (items: readonly unknown[], key: string, location: SourceLocation): string => {
    const option = optionNamed(currentKey(key));
    if (option && option.kind.collection !== "list")
      refuse("bad-config", `${key} takes no list.`, { location });
    return optionText(items.flatMap((item) => scalarText(item, location) ?? []));
  };
  const collect = (node: unknown, path: readonly string[], location: SourceLocation): void => {
    if (path.length > MAX_DEPTH)
      refuse("limit", `keys are nested more than ${MAX_DEPTH} deep.`, { location });
    if (isMap(node)) {
      for (const { key: name, value } of node.items)
        collect(value, [...path, String(name)], at(isScalar(name) ? name.range?.[0] : undefined));
      return;
    }
    const key = path.join(".");
    if (key === "") refuse("bad-config", 'expected a line such as "key: value".', { location });
    if (settings.has(key)) refuse("bad-config", `the option ${quote(key)} is set twice.`, { location });
    const text = isSeq(node) ? listText(node.items, key, location) : scalarText(node, location);
    if (text !== undefined) settings.set(key, settingAt(key, text, location));
  };
  if (String(document.contents ?? "") !== "") collect(document.contents, [], at());
  return [...settings.values()];
}

export async function printConfig(
  options: ReadonlyMap<string, string>,
  heading = "# The job's options, written by `pipeline build`.\n",
): Promise<string> {
  if (options.size === 0) return heading;
  const { Scalar, stringify } = await import("yaml");
  const entries = [...options].map(([key, text]) => {
    const value = new Scalar(text);
    if (plainValue(text) !== text) value.type = "QUOTE_DOUBLE";
    return [key, value] as const;
  });
  // A block scalar drops the spaces of a value that is all white space.
  const style = { sortMapEntries: true, lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true };
  return heading + stringify(new Map(entries), { schema: "failsafe", ...style });
}

// Parses a command's arguments from its declaration, which also makes its help.

import { parseArgs } from "node:util";
import { quote, refuse, suggest } from "../plan/diagnostics.js";
import type { Layers } from "../plan/options/outer-options.js";
import type { Host } from "../runtime/operators/context.js";
import { readLayers } from "./config-layers.js";

export interface Flag {
  /** Names its value in the help. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: boolean;
  readonly help: string;
}

export interface Usage {
  readonly name: string;
  readonly operands: string;
  /** The least and the most operands. */
  readonly count: readonly [number, number];
  readonly summary: string;
  readonly flags: Readonly<Record<string, Flag>>;
}

function spelling(name: string): string {
  return name.length === 1 ? `-${name}` : `--${name}`;
}

export class Arguments {
  readonly operands: string[] = [];
  private readonly given = new Map<string, string[]>();

  constructor(usage: Usage, words: readonly string[]) {
    const options = Object.fromEntries(
      Object.entries(usage.flags).map(([name, { value }]) => [
        name,
        { type: value ? "string" : "boolean" } as const,
      ]),
    );
    for (const token of parseArgs({ args: [...words], options, strict: false, tokens: true }).tokens) {
      if (token.kind === "positional") this.operands.push(token.value);
      if (token.kind === "option") this.take(usage, token.name, token.rawName, token.value);
    }
    const [least, most] = usage.count;
    const hint = `Usage: ${usage.name} ${usage.operands}`;
    if (this.operands.length < least)
      refuse("bad-argument", `${usage.name} needs a ${usage.operands}.`, { hint });
    if (this.operands.length > most)
      refuse("bad-argument", `${quote(this.operands[most]!)} is one argument too many.`, { hint });
  }

  has(name: string): boolean {
    return this.given.has(name);
  }

  value(name: string): string | undefined {
    return this.given.get(name)?.[0];
  }

  values(name: string): readonly string[] {
    return this.given.get(name) ?? [];
  }

  /** The values of a flag that takes KEY=VALUE. */
  pairs(name: string): Map<string, string> {
    return new Map(
      this.values(name).map((pair) => {
        const [, key, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
        return key === undefined
          ? refuse("bad-argument", `${spelling(name)} takes KEY=VALUE, not ${quote(pair)}.`)
          : [key, value!];
      }),
    );
  }

  /** The options from the environment, `--config` and `-D`, checked. */
  layers(host: Host): Promise<Layers> {
    return readLayers(this.value("config"), this.pairs("D"), host.note);
  }

  private take(
    { name: command, flags }: Usage,
    name: string,
    written: string,
    value: string | undefined,
  ): void {
    const flag = Object.hasOwn(flags, name) ? flags[name] : undefined;
    if (!flag)
      refuse("bad-argument", `${command} has no flag ${written}.`, {
        hint: suggest(written, Object.keys(flags).map(spelling)),
      });
    if (flag.value && (!value || value.startsWith("--")))
      refuse("bad-argument", `${written} needs a value: ${flag.value}.`);
    if (!flag.value && value !== undefined) refuse("bad-argument", `${written} takes no value.`);
    if (this.has(name) && flag.value && !flag.repeats) refuse("bad-argument", `${written} is given twice.`);
    this.given.set(name, [...this.values(name), value ?? ""]);
  }
}

export function twoColumns(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}\n`).join("");
}

export function helpOf({ name, operands, summary, flags }: Usage): string {
  const rows = Object.entries(flags).map(
    ([flag, { value, help }]) => [`${spelling(flag)} ${value ?? ""}`, help] as const,
  );
  return `Usage: ${`${name} ${operands}`.trim()}\n\n${summary}\n\n${twoColumns(rows)}`;
}

export function asksForHelp(words: readonly string[]): boolean {
  return words.includes("--help") || words.includes("-h");
}

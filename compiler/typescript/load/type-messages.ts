// Says in one sentence what TypeScript's longer messages mean for a job, with what to do about it.
import { ts } from "ts-morph";
import { type Diagnostic, quote, suggest } from "../../../plan/diagnostics.js";

type Wording = Pick<Diagnostic, "message" | "hint">;

/** The SDK's own checks fail as a mismatch with a sentence. */
const SENTENCE =
  /is not assignable to (?:parameter of )?type '"([A-Z].+\.)"(?: \| .*)?'|Type '"([A-Z].+\.)"' is not assignable to type 'never'/;
const NAMES_COLUMNS =
  /^(groupBy|select|drop|whereNotNull|unnest|orderBy|asc|desc|partitionBy|primaryKey|rollup|cube)$/;
const LONGEST_TYPE = 60;

/** What other libraries call the steps. */
const STEPS_BY_OTHER_NAMES: Readonly<Record<string, string>> = {
  filter: "where",
  map: "select",
  flatMap: "unnest or lateralJoin",
  reduce: "aggregate",
  agg: "aggregate",
  count: "aggregate(() => ({ n: count() }))",
  sum: "aggregate((o) => ({ total: sum(o.amount) }))",
  sort: "orderBy",
  keyBy: "groupBy",
  withColumn: "extend",
  leftJoin: 'join(other, { type: "left", … })',
  print: 'sink("out", { connector: print() })',
};

interface Place {
  readonly text: string;
  readonly node: ts.Node;
  readonly checker: ts.TypeChecker;
}

export function nodeAt(node: ts.Node, position: number): ts.Node {
  const child = ts.forEachChild(node, (own) =>
    own.getStart() <= position && position < own.end ? own : undefined,
  );
  return child ? nodeAt(child, position) : node;
}

/** The name of the option or function that a value is given to. */
function takerOf(node: ts.Node): string {
  const { parent } = node;
  if (ts.isPropertyAssignment(parent)) return parent.name.getText();
  if (ts.isCallExpression(parent))
    return parent.expression.getLastToken()?.getText() ?? parent.expression.getText();
  return ts.isSourceFile(parent) ? "" : takerOf(parent);
}

function wrongText({ text, node }: Place): Wording | undefined {
  const [, written, expected] =
    /[Tt]ype '"(.*?)"' is not assignable to (?:parameter of )?type '(.*)'/.exec(
      text.split("\n").findLast((line) => /type '"/i.test(line)) ?? "",
    ) ?? [];
  const given = written ?? /Argument of type '\w+<"(.*?)">'/.exec(text)?.[1];
  if (given === undefined) return undefined;
  if (/MemorySize|\$\{bigint\} ?kb/.test(text))
    return {
      message: `${quote(given)} is no size.`,
      hint: 'Write a whole number and a unit, such as "64 kb" or "128 mb".',
    };
  if (/Duration|Retention|WindowSize|\$\{bigint\}/.test(text))
    return {
      message: `${quote(given)} is no duration.`,
      hint: 'Write a whole number and a unit, such as "5 s", "1 min", "12 h" or "7 d".',
    };
  const choices = [...(expected ?? "").replace(/\{.*\}/, "").matchAll(/"(.*?)"/g)].map(
    ([, choice]) => choice!,
  );
  if (choices.length === 0) return undefined;
  const taker = takerOf(node);
  const message = NAMES_COLUMNS.test(taker)
    ? `there is no column ${quote(given)}${taker === "unnest" ? " that is an array or a map" : ""}.`
    : taker === "column"
      ? `there is no timestamp column ${quote(given)}.`
      : `${taker || "this"} cannot be ${quote(given)}.`;
  return { message, hint: suggest(given, choices) };
}

function missingMember({ text, node, checker }: Place): Wording | undefined {
  const name = /^Property '(.+?)' does not exist on type/.exec(text)?.[1];
  if (name === undefined || !ts.isPropertyAccessExpression(node.parent)) return undefined;
  const owner = node.parent.expression;
  const type = checker.getNonNullableType(checker.getTypeAtLocation(owner));
  const members = checker
    .getApparentType(type)
    .getProperties()
    .map((own) => own.name)
    .filter((own) => !own.startsWith("__"));
  const hint = suggest(name, members);
  if (members.includes("insertInto"))
    return {
      message: `a table has no step ${quote(name)}.`,
      hint: Object.hasOwn(STEPS_BY_OTHER_NAMES, name) ? `Use ${STEPS_BY_OTHER_NAMES[name]}.` : hint,
    };
  if (members.includes("flatAggregate"))
    return { message: `rows that are grouped have no step ${quote(name)}.`, hint: "Call aggregate first." };
  if (members.includes("timestampLtz"))
    return {
      message: `there is no type t.${name}.`,
      hint: name === "number" ? "Use t.int, t.bigint, t.double or t.decimal." : hint,
    };
  const declaration = checker.getSymbolAtLocation(owner)?.valueDeclaration;
  const isRow =
    declaration &&
    ts.isParameter(declaration) &&
    !declaration.type &&
    !(type.flags & (ts.TypeFlags.StringLike | ts.TypeFlags.NumberLike));
  return isRow ? { message: `there is no column ${quote(name)}.`, hint } : undefined;
}

function strayOption({ text, node, checker }: Place): Wording | undefined {
  const name = /may only specify known properties,? (?:and|but) '"?(.+?)"?' does not exist/.exec(text)?.[1];
  const object = ts.findAncestor(node, ts.isObjectLiteralExpression);
  const type = name !== undefined && object && checker.getContextualType(object);
  if (!type) return undefined;
  const known = (type.isUnion() ? type.types : [type]).flatMap((own) =>
    own.getProperties().map((member) => member.name),
  );
  return { message: `there is no option ${quote(name)} here.`, hint: suggest(name, [...new Set(known)]) };
}

const PLAIN_RULES: readonly (readonly [RegExp, (found: string) => Wording])[] = [
  [
    /^'(.+)' is possibly '(?:null|undefined)'/,
    (value) => ({
      message: `${value} may be null.`,
      hint: "Give it a fallback with ??, test it first, or filter with whereNotNull.",
    }),
  ],
  [
    /Type '.*\) => (Simple|ColumnType|Timestamp)<.*' is (?:missing|not assignable to type 'ColumnType)/,
    () => ({ message: "this column's type is not called.", hint: "Write t.string(), with its parentheses." }),
  ],
  [
    /Type '(string|\w+Constructor)' is (?:not assignable to|missing .* from) type 'ColumnType</,
    () => ({ message: "this is no column type.", hint: "Use one of t's, such as t.string()." }),
  ],
  [
    /'\(\w*.*\) => (?:Format|Connector)<?.*'(?:Format|Connector)<?()/s,
    () => ({
      message: "this format or connector is not called.",
      hint: "Write csv() or print(), with its parentheses.",
    }),
  ],
  [
    /Property '(\w+)' is missing in type/,
    (name) => ({ message: `the option ${quote(name)} is missing.`, hint: `Add ${name}: … to this object.` }),
  ],
  [
    /Type '(void|string|number)' is not assignable to type '(?:object|Unset)'/,
    () => ({
      message: "this function must return an object of columns.",
      hint: "Put parentheses around it: (o) => ({ id: o.id }).",
    }),
  ],
  [
    /^Argument of type '(?:Declared)?Table<.*'Insert<|^Type '(?:Declared)?Table<.*Insert<()/s,
    () => ({
      message: "a pipeline lists sinks, and this is a table.",
      hint: 'End it with .sink("out", { connector }).',
    }),
  ],
  [
    /^Argument of type '(string|".*")' is not assignable to parameter of type 'number/,
    () => ({
      message: "this takes a number, and is given text.",
      hint: "A column is written as o.amount, with no quotes.",
    }),
  ],
  [
    /type '(OrIfGeneric|TimeColumn|Alike)</,
    () => ({
      message: "the constraint of the generic rows does not allow this step.",
      hint: "A time needs a TimeAttribute, as in T extends { at: TimeAttribute }.",
    }),
  ],
];

/** With long types cut short, and the innermost cause as the hint. */
function shortened(text: string): Wording {
  const lines = text
    .split("\n")
    .map((line) =>
      line
        .trim()
        .replace(/'([^']*)'/g, (whole, type: string) =>
          type.length > LONGEST_TYPE ? `'${type.slice(0, LONGEST_TYPE)}…'` : whole,
        ),
    );
  return { message: lines[0]!, hint: lines.length > 1 ? lines.at(-1) : undefined };
}

export function wordingOf(text: string, node: ts.Node | undefined, checker: ts.TypeChecker): Wording {
  const sentence = SENTENCE.exec(text)?.slice(1).find(Boolean)?.replaceAll('\\"', '"');
  if (sentence) return { message: sentence };
  const place = node?.parent && { text, node, checker };
  const specific = place && (missingMember(place) ?? strayOption(place));
  const [pattern, word] = PLAIN_RULES.find(([own]) => own.test(text)) ?? [];
  return specific ?? word?.(pattern!.exec(text)![1]!) ?? (place && wrongText(place)) ?? shortened(text);
}

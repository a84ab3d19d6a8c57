// Columns from the schemas of validation libraries, by way of the JSON Schema that they give.
import { quote, refuse } from "../plan/diagnostics.js";
import { type ColumnType, t } from "./column-types.js";

const MAX_DEPTH = 32;

/** The part of the Standard JSON Schema interface that is needed. */
interface StandardSchema<Output> {
  readonly "~standard": {
    readonly types?: { readonly output: Output } | undefined;
    readonly jsonSchema: {
      output(options: { target: "draft-2020-12"; libraryOptions?: Record<string, unknown> }): object;
    };
  };
}

interface JsonSchema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly format?: string;
  readonly enum?: readonly unknown[];
  readonly const?: unknown;
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly items?: JsonSchema;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
}

/** `Whole` is what a user function gets for a BIGINT. A JSON Schema does not tell TypeScript which numbers are whole. */
type Seen<T, Whole> = T extends undefined
  ? null
  : T extends bigint | number
    ? number | Whole
    : T extends string | boolean | null | Date
      ? T
      : T extends readonly (infer Element)[]
        ? Seen<Element, Whole>[]
        : string extends keyof T
          ? Map<string, Seen<T[keyof T], Whole>>
          : {
              -readonly [Name in keyof T]-?: Seen<
                T[Name] | (undefined extends T[Name] ? null : never),
                Whole
              >;
            };

type ColumnsOf<Row> = {
  -readonly [Name in keyof Row]-?: ColumnType<
    Seen<Row[Name] | (undefined extends Row[Name] ? null : never), never>,
    Seen<Row[Name] | (undefined extends Row[Name] ? null : never), bigint>
  >;
};

type Column = ColumnType<unknown>;

/** zod gives no JSON Schema for a date or a bigint unless it is told how. */
const ZOD_OPTIONS = {
  unrepresentable: "any",
  override({
    zodSchema,
    jsonSchema,
  }: {
    zodSchema: { _zod: { def: { type: string } } };
    jsonSchema: object;
  }): void {
    const own = { date: { type: "string", format: "instant" }, bigint: { type: "integer" } }[
      zodSchema._zod.def.type
    ];
    Object.assign(jsonSchema, own);
  },
};

class Translation {
  constructor(private readonly root: JsonSchema) {}

  columns({ properties = {}, required = [] }: JsonSchema, path: readonly string[]): Record<string, Column> {
    const columns = Object.entries(properties).map(([name, schema]) => {
      const column = this.column(schema, [...path, name]);
      return [name, required.includes(name) ? column : column.nullable()];
    });
    return Object.fromEntries(columns);
  }

  /** Each has one type at most. */
  branches(schema: JsonSchema, path: readonly string[], depth = 0): JsonSchema[] {
    if (path.length + depth > MAX_DEPTH)
      this.fail(path.slice(0, 3), `holds itself, or is nested more than ${MAX_DEPTH} deep`);
    const steps = schema.$ref?.split("/").slice(1);
    const named = steps?.reduce((own, step) => Object(own)[step], this.root as unknown) as
      | JsonSchema
      | undefined;
    const inner = named ? [named] : (schema.anyOf ?? schema.oneOf);
    if (inner) return inner.flatMap((own) => this.branches(own, path, depth + 1));
    const values = schema.enum ?? ("const" in schema ? [schema.const] : undefined);
    const typeOf = (value: unknown): string =>
      value === null ? "null" : Number.isInteger(value) ? "integer" : typeof value;
    return (
      values?.map((value) => ({ type: typeOf(value), const: value })) ??
      [schema.type].flat().map((type) => ({ ...schema, ...(type && { type }) }))
    );
  }

  private column(schema: JsonSchema, path: readonly string[]): Column {
    const all = this.branches(schema, path);
    const present = all.filter(({ type }) => type !== "null");
    const column = this.presentColumn(present, path);
    return present.length < all.length ? column.nullable() : column;
  }

  private presentColumn(branches: readonly JsonSchema[], path: readonly string[]): Column {
    const types = [...new Set(branches.map(({ type }) => type))].sort().join();
    const [first] = branches as [JsonSchema];
    if (types === "boolean") return t.boolean();
    if (types === "integer") return t.bigint();
    if (types === "number" || types === "integer,number") return t.double();
    if (types === "string" && branches.every((own) => "const" in own))
      return t.enum([...new Set(branches.map((own) => String(own.const)))] as [string]);
    if (types === "string") return first.format === "instant" ? t.timestampLtz(3) : t.string();
    if (branches.length === 1 && first.items) return t.array(this.column(first.items, [...path, "[]"]));
    if (branches.length === 1 && first.properties) return t.row(this.columns(first, path));
    if (branches.length === 1 && typeof first.additionalProperties === "object")
      return t.map(t.string(), this.column(first.additionalProperties, [...path, "*"]));
    return this.fail(path, "has no one type that a column can have");
  }

  private fail(path: readonly string[], problem: string): never {
    return refuse("bad-argument", `in the schema, ${quote(path.join("."))} ${problem}.`, {
      hint: "Leave it out, and declare it beside the others: { ...columnsFrom(rest), extra: t.json() }.",
    });
  }
}

/** The columns of a schema from zod, ArkType or their kin: `table("events", { columns: columnsFrom(event), connector })` */
export function columnsFrom<Row extends object>(schema: StandardSchema<Row>): ColumnsOf<Row> {
  const { jsonSchema, vendor } = Object(Object(schema)["~standard"]);
  if (!jsonSchema)
    refuse(
      "bad-argument",
      "columnsFrom takes a schema that gives JSON Schema by the Standard Schema interface.",
      {
        hint: "zod does from 4.2. Valibot's need toStandardJsonSchema.",
      },
    );
  const root: JsonSchema = jsonSchema.output({
    target: "draft-2020-12",
    ...(vendor === "zod" && { libraryOptions: ZOD_OPTIONS }),
  });
  const translation = new Translation(root);
  const [object, other] = translation.branches(root, []);
  if (!object?.properties || other) refuse("bad-argument", "columnsFrom takes the schema of one object.");
  return translation.columns(object, []) as never;
}

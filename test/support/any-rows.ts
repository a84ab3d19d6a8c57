// Rows with each form of value that the runtime has.
import fc from "fast-check";
import { BIGINT, BOOLEAN, type DataType, DOUBLE, STRING } from "../../plan/types.js";

export const ANY_TYPES: DataType[] = [
  BIGINT,
  DOUBLE,
  BOOLEAN,
  STRING,
  STRING,
  { kind: "ARRAY", element: STRING, nullable: true },
];
const anyText = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("\ud83d", "\ude00"));
export const anyRow = fc.tuple(
  ...[
    fc.oneof(fc.maxSafeInteger(), fc.bigInt({ min: 2n ** 53n })),
    fc.double(),
    fc.boolean(),
    anyText,
    anyText,
    fc.array(anyText),
  ].map((values) => fc.option(values)),
);

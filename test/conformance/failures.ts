/** For each case that fails on Flink: a part of our message, which shows that we fail for the same cause. */
export const FAILURES: Readonly<Record<string, string>> = {
  "expr-cast/word-to-int": 'cannot cast "true" to INT',
  "expr-cast/word-to-timestamp": 'cannot cast "yesterday" to TIMESTAMP(3)',
  "expr-decimal/division-by-zero": "division by zero",
  "expr-number/int-division-by-zero": "division by zero",
  "format-csv/bad-cell": 'cannot read "five" as INT',
  "format-json/malformed-line": 'expected a value but found "<"',
  "format-json/required-field-missing": 'column "name" is missing',
  "more-nested/element-of-several": "ELEMENT takes an array of one element",
  "more-nested/json-value-error": "JSON_VALUE finds no scalar",
  "more-operators/subquery-of-several-rows": "a subquery that must give one row gave several",
  "newest/bitmap-from-other-bytes": "bytes that are no Roaring bitmap",
  "newest/on-conflict-error": "two rows of firsts have the primary key size = 4",
  "tuning/not-null-error": 'the column "country" of complete is NOT NULL',
};

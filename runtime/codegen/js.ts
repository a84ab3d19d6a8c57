// A type for generated code, so that text from a plan cannot become code by mistake.

declare const IS_CODE: unique symbol;

/** A fragment of JavaScript source. */
export type Js = string & { readonly [IS_CODE]: true };

/** Any of these is ours: code, a number, or a string whose type lists its values. A plain `string` may be a user's. */
type Trusted<Parts> = { [Index in keyof Parts]: string extends Parts[Index] ? never : Parts[Index] };

/** Makes code of a template. Other values go in through `Code.constant`. */
export function js<const Parts extends readonly (string | number | boolean | null | undefined)[]>(
  texts: TemplateStringsArray,
  ...parts: Parts & Trusted<Parts>
): Js {
  return String.raw({ raw: texts }, ...parts) as Js;
}

export function joinJs(
  fragments: readonly (Js | number)[],
  separator: ", " | " || " | " | " | " && " | " + " | "\n" | " ",
): Js {
  return fragments.join(separator) as Js;
}

import * as z from "zod";
import { isObject, type JsonObject } from "./json";
import { limits } from "./limits";

const isPlainText = (text: string): boolean => text.isWellFormed() && !/\p{Cc}/u.test(text);

/** One line of text that names something. */
export const Name = z
  .string()
  .min(1)
  .max(limits.idLength)
  .refine(isPlainText, "It holds a control character or broken Unicode. Use printable text.");

/** An HTTP API decodes `%2F`, so the path of "a/" or "a/events" would lead to "a". A table's ARN is read whole. */
const ENDS_LIKE_A_PATH = /\/$|(?<!^arn:.*:table)\/(?:events|subscriptions|alerts|preferences|test)$|^arn:.*:table$/i;

/** Ids appear in URLs, where clients and gateways would fold `.` and `..` away. */
export const Id = Name.refine(
  (id) => id !== "." && id !== "..",
  "A URL cannot hold this id. Use more than dots.",
).refine(
  (id) => id.length > limits.idLength || !ENDS_LIKE_A_PATH.test(id),
  'It ends in a slash, a route such as "/events" or half an ARN, so its URL would lead elsewhere. End it otherwise.',
);

/** Writes `1e21` or `1.50E-3` in plain digits. */
export function decimalText(number: string): string {
  const parts = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(number);
  if (!parts) return number;
  const [, sign, whole = "", fraction = "", exponent = "0"] = parts;
  const point = whole.length + Number(exponent);
  const digits = "0".repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, "0");
  const before = digits.slice(0, Math.max(0, point)).replace(/^0+/, "") || "0";
  const after = digits.slice(Math.max(0, point)).replace(/(?<!0)0+$/, "");
  const text = after ? `${before}.${after}` : before;
  return sign === "-" && text !== "0" ? `-${text}` : text;
}

export const PrincipalValue = z
  .union([z.string(), z.number()], { error: "It is missing, or neither text nor a number. Name the thing." })
  .refine(
    (value) => typeof value === "string" || Math.abs(value) <= Number.MAX_SAFE_INTEGER,
    "A number this long has lost digits on its way. Send it as text.",
  )
  .transform((value) => (typeof value === "string" ? value : decimalText(String(value))))
  .pipe(Name);

/** Forms send booleans as text. */
export const Flag = z.preprocess(
  (value) => (typeof value === "string" && /^(true|false)$/i.test(value) ? value.toLowerCase() === "true" : value),
  z.boolean(),
);

/** Forms and query strings send numbers as text. */
export const wholeNumber = (min: number, max: number): z.ZodType<number, unknown> =>
  z.preprocess(
    (value) => (typeof value === "string" && /^\s*[+-]?\d+\s*$/.test(value) ? Number(value) : value),
    z.int().min(min).max(max),
  );

/** Passes the user's object on untouched: `z.record` would drop a key named `__proto__`. */
export const AnyObject = z
  .custom<JsonObject>(isObject, "It is not an object. Give names and their values.")
  .meta({ type: "object" });

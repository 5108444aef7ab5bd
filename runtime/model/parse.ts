import * as z from "zod";
import { invalidFields, MOST_PROBLEMS_SHOWN, type Refusal } from "./errors";
import { suggestion } from "./suggestion";

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  object: "an object",
  record: "an object",
  array: "an array",
};

function describe(value: unknown): string {
  if (value === null) return "null";
  if (typeof value === "boolean") return "a boolean";
  return TYPE_NAMES[Array.isArray(value) ? "array" : typeof value] ?? typeof value;
}

const unitOf = (origin: string): string => ({ string: " characters", array: " items" })[origin] ?? "";

export const causeAndFix: z.core.$ZodErrorMap = (issue) => {
  switch (issue.code) {
    case "invalid_type": {
      const wanted = TYPE_NAMES[issue.expected] ?? issue.expected;
      return `It is ${issue.input === undefined ? "missing" : describe(issue.input)}. Give ${wanted}.`;
    }
    case "invalid_value":
      return `It is not a known value. Use one of: ${issue.values.join(", ")}.`;
    case "too_big":
      return `It is over the limit of ${issue.maximum}${unitOf(issue.origin)}. Stay within that.`;
    case "too_small":
      return issue.origin !== "number" && issue.minimum === 1
        ? "It is empty. Give it a value."
        : `It is too small. Give at least ${issue.minimum}${unitOf(issue.origin)}.`;
    case "invalid_key":
      return `This is not a usable name. ${issue.issues.map(({ message }) => message).join(" ")}`;
    default:
      return undefined;
  }
};

export function fieldName(path: readonly PropertyKey[]): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return steps.join("").replace(/^\./, "");
}

/** Parses, or throws a refusal that names each wrong field. `whole` names the input itself. */
export function parse<S extends z.ZodType>(schema: S, input: unknown, whole = "body"): z.output<S> {
  const result = schema.safeParse(input, { error: causeAndFix });
  if (result.success) return result.data;
  throw refusalOf(result.error, whole);
}

/** A union only says that no form fitted. If just one form has the input's type, its issues name the wrong fields. */
function innermost(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== "invalid_union") return [issue];
  const [form, ...others] = issue.errors.filter(
    (issues) => !issues.some(({ code, path }) => code === "invalid_type" && path.length === 0),
  );
  if (!form || others.length > 0) return [issue];
  return form.flatMap(innermost).map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }));
}

export function refusalOf({ issues }: z.core.$ZodError, whole: string): Refusal {
  return invalidFields(
    issues.flatMap(innermost).map(({ path, message }) => ({ field: fieldName(path) || whole, message })),
  );
}

/** An object that refuses unknown fields, since a typo would otherwise be a silently ignored setting. */
export function exactObject<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape);
  const explain = (key: string): string =>
    `"${key.slice(0, 80)}" is not a known field.${suggestion(key, known) || ` Use only: ${known.join(", ")}.`}`;
  return z.strictObject(shape, {
    error: (issue) => (issue.code === "unrecognized_keys" ? issue.keys.slice(0, 5).map(explain).join(" ") : undefined),
  });
}

/** Keeps only the issues that would be shown. Zod passes them upwards as arguments, and too many overflow the stack. */
export function withFewIssues<S extends z.ZodType>(schema: S): S {
  return schema.superRefine((_, { issues }) => void issues.splice(MOST_PROBLEMS_SHOWN), { when: () => true });
}

/** Refuses a list or map that is too large before any of its entries is parsed. Zod's own checks come after that. */
export function limited<S extends z.ZodType>(
  schema: S,
  isTooLarge: (given: unknown) => boolean,
  message: string,
): z.ZodType<z.output<S>, z.input<S>> {
  return z.preprocess((given: z.input<S>, context) => {
    if (isTooLarge(given)) context.addIssue(message);
    return given;
  }, withFewIssues(schema));
}

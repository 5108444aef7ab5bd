import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import { type FieldProblem, Refusal } from "../../runtime/model/errors";
import { parse } from "../../runtime/model/parse";

export const TablePattern = z
  .string()
  .regex(/^[\w.*-]{1,255}$/, 'It is not a table name. Give a name, not an ARN; "*" stands for any text.');

/** Checks one component's arguments, and fails with the component and the field named. */
export class ArgumentChecks {
  constructor(
    private readonly component: string,
    private readonly name: string,
  ) {}

  /** Pulumi prints a `RunError` without a stack trace, which would only bury the message. */
  error(...problems: FieldProblem[]): Error {
    const lines = problems.map(({ field, message }) => `\n  ${field}: ${message}`);
    return new pulumi.RunError(`${this.component} "${this.name}" has wrong arguments.${lines.join("")}`);
  }

  /** Runs one of the runtime's own checks on the argument at `path`, or on all the arguments if that is empty. */
  run<T>(path: string, check: () => T): T {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const problems = error.problems.length > 0 ? error.problems : [{ field: "", message: error.message }];
      const locate = (field: string): string => [path, field].filter(Boolean).join(".") || "args";
      throw this.error(...problems.map(({ field, message }) => ({ field: locate(field), message })));
    }
  }

  parse<S extends z.ZodType>(path: string, schema: S, value: unknown): z.output<S> {
    return this.run(path, () => parse(schema, value, ""));
  }

  parseOptional(
    path: string,
    schema: z.ZodType<string>,
    input?: pulumi.Input<string>,
  ): pulumi.Output<string> | undefined {
    return input === undefined ? undefined : whenKnown(input, (value) => this.parse(path, schema, value));
  }

  parseEach(path: string, schema: z.ZodType<string>, items: pulumi.Input<string>[]): pulumi.Output<string>[] {
    return items.map((item, at) => whenKnown(item, (value) => this.parse(`${path}[${at}]`, schema, value)));
  }
}

/** Checks a plain value at once, and an output as soon as it is known. */
export function whenKnown<T>(
  input: pulumi.Input<string> | undefined,
  check: (value: string | undefined) => T,
): pulumi.Output<T> {
  if (typeof input === "string" || input === undefined) {
    const checked = check(input);
    return pulumi.output(input).apply(() => checked);
  }
  return pulumi.output(input).apply(check);
}

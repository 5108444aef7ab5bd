/** What is wrong with one field: `message` gives the cause and the fix. */
export interface FieldProblem {
  field: string;
  message: string;
}

export type RefusalKind =
  "invalid" | "unauthenticated" | "forbidden" | "notFound" | "conflict" | "tooLarge" | "unavailable";

/** A request that we decline on purpose. The message is written for whoever sent it. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  constructor(
    readonly kind: RefusalKind,
    message: string,
    readonly problems: FieldProblem[] = [],
  ) {
    super(message);
  }
}

export const MOST_PROBLEMS_SHOWN = 10;

export function invalidFields(problems: FieldProblem[]): Refusal {
  const shown = problems.slice(0, MOST_PROBLEMS_SHOWN);
  return new Refusal("invalid", shown.map(({ field, message }) => `${field}: ${message}`).join(" "), shown);
}

export function invalid(field: string, message: string): Refusal {
  return invalidFields([{ field, message }]);
}

export function notFound(what: string, id: string): Refusal {
  return new Refusal("notFound", `There is no ${what} with the id ${JSON.stringify(id.slice(0, 256))}. Check the id.`);
}

export function errorName(error: unknown): string {
  return error instanceof Error ? error.name : "UnknownError";
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

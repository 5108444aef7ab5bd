import { STATUS_CODES } from "node:http";
import * as z from "zod";
import type { FieldProblem, Refusal, RefusalKind } from "../model/errors";
import type { ApiAnswer } from "./proxy-events";

export const PROBLEM_TYPE = "application/problem+json";

/** RFC 9457. */
export const Problem = z
  .object({
    type: z.literal("about:blank"),
    title: z.string(),
    status: z.int(),
    detail: z.string().describe("The field, the cause and the fix."),
    errors: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
  })
  .meta({ id: "Problem" });
export type Problem = z.output<typeof Problem>;

const STATUS: Record<RefusalKind, number> = {
  invalid: 400,
  unauthenticated: 401,
  forbidden: 403,
  notFound: 404,
  conflict: 409,
  tooLarge: 413,
  unavailable: 503,
};

export function problem(status: number, detail: string, errors: FieldProblem[] = []): ApiAnswer {
  const title = STATUS_CODES[status] ?? "Error";
  const body: Problem = { type: "about:blank", title, status, detail, ...(errors.length > 0 && { errors }) };
  return { status, headers: { "content-type": PROBLEM_TYPE, ...(status === 503 && { "retry-after": "1" }) }, body };
}

export function problemOf({ kind, message, problems }: Refusal): ApiAnswer {
  return problem(STATUS[kind], message, problems);
}

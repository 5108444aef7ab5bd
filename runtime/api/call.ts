import { Refusal } from "../model/errors";
import { app, type Operation } from "./app";
import type { Env } from "./context";
import { fillPath } from "./paths";
import { problemOf } from "./problems";
import type { ApiAnswer } from "./proxy-events";

/** A request whose route is known, whose caller may use that route, and whose body is parsed. */
export interface Call {
  operation: Operation;
  params: Record<string, string>;
  query: URLSearchParams;
  body: unknown;
  bindings: Env["Bindings"];
}

export async function orProblem(answering: () => Promise<ApiAnswer>): Promise<ApiAnswer> {
  try {
    return await answering();
  } catch (error) {
    if (error instanceof Refusal) return problemOf(error);
    throw error;
  }
}

export function answerPlainly({ operation, params, query, body, bindings }: Call): Promise<ApiAnswer> {
  return orProblem(async () => {
    const { method, path, takesBody } = operation;
    const content = takesBody && { body: JSON.stringify(body), headers: { "content-type": "application/json" } };
    const response = await app.request(`${fillPath(path, params)}?${query}`, { method, ...content }, bindings);
    const { status, headers } = response;
    return { status, headers: Object.fromEntries(headers), body: status === 204 ? undefined : await response.json() };
  });
}

/**
 * Pulumi does not say when a program has declared its last source. So this gathers the requests that a program makes
 * without awaiting anything in between, and hands them to `serve` together. Each request gets its own answer.
 */
export function declaredTogether<Request, Answer>(
  serve: (requests: Request[]) => (request: Request) => Answer,
): (request: Request) => Promise<Answer> {
  let open: { requests: Request[]; served: Promise<(request: Request) => Answer> } | undefined;
  return (request) => {
    if (!open) {
      const requests: Request[] = [];
      const served = Promise.resolve().then(() => {
        open = undefined;
        return serve(requests);
      });
      open = { requests, served };
    }
    open.requests.push(request);
    return open.served.then((answer) => answer(request));
  };
}

import { jsonReply, type Reply, relay, type Service, serve } from "../../local/loopback";

/** S3 Control's client puts the account's id before the host, so its calls come as requests to a proxy. */
const S3_CONTROL_ORIGIN = /^http:\/\/\d{12}\.127\.0\.0\.1:\d+/;

/** The provider's endpoint and its proxy. It hands calls to MiniStack, and opens no connection to anything else. */
export function startFront(awsEndpoint: string): Promise<Service> {
  const latest = new Map<unknown, Promise<Reply | undefined>>();
  return serve(async (request) => {
    const target = request.target.replace(S3_CONTROL_ORIGIN, "");
    if (!target.startsWith("/")) return jsonReply({ message: `The provider may not reach ${target}.` }, 403);
    const send = () => relay(awsEndpoint, { ...request, target, headers: { ...request.headers, host: "127.0.0.1" } });

    // The SDK sends a call again if it loses the answer, and a second create would be refused as a duplicate. All
    // attempts at a call have one id, so a later attempt gets the answer of the one that succeeded.
    const call = request.headers["amz-sdk-invocation-id"] ?? Symbol();
    const reply = Promise.resolve(latest.get(call)).then((earlier) =>
      earlier && earlier.status < 300 ? earlier : send(),
    );
    latest.set(
      call,
      reply.catch(() => undefined),
    );
    return reply;
  });
}

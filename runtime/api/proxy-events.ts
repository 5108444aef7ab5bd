import { isObject, type JsonObject, valueAt } from "../model/json";
import { type Claims, readClaims } from "./claims";

/** Who API Gateway or the load balancer says is calling. */
export type Identity =
  | { by: "iam" }
  | ({ by: "token" } & Claims)
  /** A direct invocation or a load balancer: whoever is allowed to invoke the function itself. */
  | { by: "invokePermission" }
  | { by: "nobody" };

/** A request, whichever way it came. */
export interface ApiRequest {
  method: string;
  /** Decoded. An id that held a slash may span several. */
  segments: string[];
  /** An HTTP API may have cut the path short. */
  isFromHttpApi: boolean;
  query: URLSearchParams;
  /** With lower-case names. */
  headers: Map<string, string>;
  body: Buffer;
  identity: Identity;
  /** API Gateway's, which is also in its access log. */
  requestId?: string;
}

export interface ApiAnswer {
  status: number;
  headers: Record<string, string>;
  /** JSON. */
  body?: unknown;
}

export interface ProxyResult {
  statusCode: number;
  headers: Record<string, string>;
  multiValueHeaders?: Record<string, string[]>;
  body: string;
  isBase64Encoded: false;
}

function textAt(event: unknown, ...path: string[]): string | undefined {
  const value = valueAt(event, path);
  return typeof value === "string" && value !== "" ? value : undefined;
}

const isFromLoadBalancer = (event: JsonObject): boolean => isObject(valueAt(event, ["requestContext", "elb"]));

/** Every value, under any spelling of the name, from both maps. */
function authorizationHeadersOf({ headers, multiValueHeaders }: JsonObject): string[] {
  return [headers, multiValueHeaders]
    .flatMap((map) => Object.entries(isObject(map) ? map : {}))
    .flatMap(([name, values]) => (name.toLowerCase() === "authorization" ? [values].flat().map(String) : []));
}

function identityOf(event: JsonObject): Identity {
  const context = event.requestContext;
  if (context === undefined || context === null || isFromLoadBalancer(event)) return { by: "invokePermission" };
  const claims = valueAt(context, ["authorizer", "jwt", "claims"]) ?? valueAt(context, ["authorizer", "claims"]);
  if (isObject(claims)) return { by: "token", ...readClaims(claims, authorizationHeadersOf(event)) };
  const userArn = textAt(context, "authorizer", "iam", "userArn") ?? textAt(context, "identity", "userArn");
  return { by: userArn ? "iam" : "nobody" };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

const ENCODED_ARN = /^arn(:|%3A).*%2F/i;

const isFromHttpApi = (event: JsonObject): boolean =>
  "version" in event && !textAt(event, "requestContext", "domainName")?.includes(".lambda-url.");

function segmentsOf(event: JsonObject): string[] {
  const segments = (textAt(event, "rawPath") ?? textAt(event, "path") ?? "/").split("/").slice(1);
  // Only an HTTP API decodes the path, and only it leaves a named stage in it.
  if (!isFromHttpApi(event)) return segments.map(decoded);
  if (segments[0] === textAt(event, "requestContext", "stage")) segments.shift();
  // Reports differ on whether it decodes the percent sign too, so no new id may hold an escape.
  return segments.map((segment) => (ENCODED_ARN.test(segment) ? decoded(segment) : segment.replaceAll("%25", "%")));
}

/** Each name with its last value, from whichever of the two maps the event fills. */
function pairsIn(...maps: unknown[]): Array<[string, string]> {
  return maps.flatMap((map) =>
    Object.entries(isObject(map) ? map : {}).flatMap(([name, values]): Array<[string, string]> => {
      const value: unknown = Array.isArray(values) ? values.at(-1) : values;
      return value === undefined || value === null ? [] : [[name, String(value)]];
    }),
  );
}

function queryOf(event: JsonObject): URLSearchParams {
  if (typeof event.rawQueryString === "string") return new URLSearchParams(event.rawQueryString);
  const pairs = [...new Map(pairsIn(event.queryStringParameters, event.multiValueQueryStringParameters))];
  // A load balancer leaves the values encoded.
  return new URLSearchParams(isFromLoadBalancer(event) ? pairs.map((pair) => pair.join("=")).join("&") : pairs);
}

/** Reads an event from an HTTP API (1.0 or 2.0), a REST API, a load balancer, or CDF's client invoking directly. */
export function readRequest(payload: unknown): ApiRequest {
  const event = isObject(payload) ? payload : {};
  const headers = pairsIn(event.multiValueHeaders, event.headers);
  return {
    method: (textAt(event, "requestContext", "http", "method") ?? textAt(event, "httpMethod") ?? "").toUpperCase(),
    segments: segmentsOf(event),
    isFromHttpApi: isFromHttpApi(event),
    query: queryOf(event),
    headers: new Map(headers.map(([name, value]) => [name.toLowerCase(), value])),
    body: Buffer.from(textAt(event, "body") ?? "", event.isBase64Encoded === true ? "base64" : "utf8"),
    identity: identityOf(event),
    requestId: textAt(event, "requestContext", "requestId"),
  };
}

export function writeAnswer(payload: unknown, { status, headers, body }: ApiAnswer): ProxyResult {
  const text = body === undefined ? "" : JSON.stringify(body);
  const result: ProxyResult = { statusCode: status, headers, body: text, isBase64Encoded: false };
  // A load balancer that sends multi-value headers reads no others.
  if (!isObject(payload) || !isFromLoadBalancer(payload) || !payload.multiValueHeaders) return result;
  return {
    ...result,
    multiValueHeaders: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]])),
  };
}

import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { api, cloud, createTable, unique } from "../support/cloud";
import { lowBattery, scenarioOn } from "../support/scenario";

// The local cloud has only an HTTP API, so the other doors' events are built here and sent to the deployed function.

const V2 = "application/vnd.aws-cdf-v2.0+json";
const userArn = "arn:aws:iam::000000000000:user/back-end";
const encode = encodeURIComponent;
const lambda = new LambdaClient(cloud.clientConfig);

async function invoke(event: unknown, fn = "api") {
  const { Payload, FunctionError } = await lambda.send(
    new InvokeCommand({ FunctionName: cloud.outputs.functions[fn], Payload: JSON.stringify(event) }),
  );
  expect(FunctionError, Payload?.transformToString()).toBeUndefined();
  const result = JSON.parse(Payload?.transformToString() ?? "");
  return { ...result, json: result.body ? JSON.parse(result.body) : undefined };
}

const mapValues = (map, change) => Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value)]));
const asLists = (map) => mapValues(map, (value) => [value]);
const orNull = (map) => (Object.keys(map).length > 0 ? map : null);

/** `path` is as the caller wrote it in the URL. */
const request = (method: string, path: string, more = {}) => ({
  method,
  path,
  query: {},
  headers: {},
  body: undefined,
  signed: true,
  ...more,
});

const payload2 = ({ method, query, headers, body, signed }, rawPath, context) => ({
  version: "2.0",
  routeKey: "$default",
  rawPath,
  rawQueryString: String(new URLSearchParams(query)),
  headers,
  requestContext: { http: { method, path: rawPath }, ...context, ...(signed && { authorizer: { iam: { userArn } } }) },
  body: body && Buffer.from(JSON.stringify(body)).toString("base64"),
  isBase64Encoded: Boolean(body),
});

const payload1 = ({ method, path, query, headers, body, signed }) => ({
  resource: "/{proxy+}",
  path,
  httpMethod: method,
  headers: orNull(headers),
  multiValueHeaders: orNull(asLists(headers)),
  queryStringParameters: orNull(query),
  multiValueQueryStringParameters: orNull(asLists(query)),
  requestContext: { stage: "prod", identity: { userArn: signed ? userArn : null } },
  body: body ? JSON.stringify(body) : null,
  isBase64Encoded: false,
});

const balanced = ({ method, path, body }) => ({
  requestContext: { elb: { targetGroupArn: "arn:aws:elasticloadbalancing:eu-west-1:000000000000:targetgroup/api/1" } },
  httpMethod: method,
  path,
  body: body ? JSON.stringify(body) : "",
  isBase64Encoded: false,
});

const signedDoors = {
  "HTTP API 2.0": (r) => payload2(r, decodeURIComponent(r.path), { stage: "$default" }),
  "HTTP API 2.0 with a named stage": (r) => payload2(r, `/prod${decodeURIComponent(r.path)}`, { stage: "prod" }),
  "HTTP API 1.0": (r) => ({ ...payload1(r), version: "1.0", path: `/prod${decodeURIComponent(r.path)}` }),
  "REST API": payload1,
  "function URL": (r) => payload2(r, r.path, { stage: "$default", domainName: "abc.lambda-url.eu-west-1.on.aws" }),
};

const doors = {
  ...signedDoors,
  ALB: (r) => ({ ...balanced(r), headers: r.headers, queryStringParameters: mapValues(r.query, encode) }),
  "multi-value ALB": (r) => ({
    ...balanced(r),
    multiValueHeaders: asLists(r.headers),
    multiValueQueryStringParameters: asLists(mapValues(r.query, encode)),
  }),
  "CDF's client": ({ method, path, query, headers, body }) => ({
    resource: "/{proxy+}",
    path,
    httpMethod: method,
    pathParameters: { path },
    headers: headers.accept ? { Accept: headers.accept, "Content-Type": headers.accept } : {},
    queryStringParameters: orNull(query),
    multiValueQueryStringParameters: null,
    body: body ? JSON.stringify(body) : null,
  }),
};

const userId = `${unique("kim")} é+1@example.org`;
const principalValue = "a&b=c+d 50%";
let arn: string;

beforeAll(async () => {
  const table = await createTable(unique("pumps"), "pumpId");
  arn = String(table.arn);
  const source = { id: arn, name: "Pumps", sourceType: "DynamoDB", principal: "pumpId" };
  expect((await api("POST", "/eventsources", { ...source, dynamoDb: { tableName: table.name } })).status).toBe(201);
  const { eventId } = (await api("POST", `/eventsources/${encode(arn)}/events`, lowBattery)).body;
  for (const value of [principalValue, "other"])
    await scenarioOn(cloud).subscribe(eventId, value, { user: { id: userId } });
});

afterAll(() => api("DELETE", `/eventsources/${encode(arn)}`));

describe.each(Object.entries(doors))("%s", (name, eventOf) => {
  const call = (method: string, path: string, more = {}) => invoke(eventOf(request(method, path, more)));
  const headersOf = (result) =>
    name === "multi-value ALB" ? mapValues(result.multiValueHeaders, ([value]) => value) : result.headers;

  test("finds a source by its table's ARN, encoded or not", async () => {
    for (const id of [encode(arn), arn]) {
      expect(await call("GET", `/eventsources/${id}`)).toMatchObject({ statusCode: 200, json: { id: arn } });
    }
  });

  test("carries a body, the media type and the location", async () => {
    const body = { ...lowBattery, name: "Küche 🐈" };
    const made = await call("POST", `/eventsources/${encode(arn)}/events`, { body, headers: { accept: V2 } });
    expect(made).toMatchObject({ statusCode: 204, body: "", isBase64Encoded: false });
    const read = await call("GET", headersOf(made).location, { headers: { accept: V2 } });
    expect(read.json).toMatchObject({ name: body.name, eventSourceId: arn });
    expect(headersOf(read)["content-type"]).toBe(`${V2}; charset=utf-8`);
  });

  test("decodes the path and the query once", async () => {
    const { json } = await call("GET", `/users/${encode(userId)}/subscriptions`, { query: { principalValue } });
    expect(json.results).toMatchObject([{ user: { id: userId }, principalValue }]);
  });
});

describe("identity", () => {
  test.each(Object.entries(signedDoors))("%s without one is denied", async (_, eventOf) => {
    const { statusCode, json } = await invoke(eventOf(request("GET", "/eventsources", { signed: false })));
    expect(statusCode).toBe(403);
    expect(json.detail).toContain("IAM");
  });

  test("a token does not open the admin function", async () => {
    const authorizer = { jwt: { claims: { sub: "kim" } } };
    const event = payload2(request("GET", "", { signed: false }), "/eventsources", { authorizer });
    expect((await invoke(event)).statusCode).toBe(403);
  });

  describe.each([
    ["HTTP API 2.0", "[bowl 7 8]"],
    ["HTTP API 1.0", "[bowl 7 8]"],
    ["REST API", "bowl 7,8"],
  ])("a list claim through %s", (door, things) => {
    const bearer = (claims) => `Bearer e30.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.c2ln`;

    test("is read from the verified token, and grants nothing without it", async () => {
      const { eventId } = await scenarioOn(cloud).createSource();
      const claims = { sub: unique("kim"), things };
      const verified = bearer({ ...claims, things: ["bowl 7", "8"] });
      async function watch(principalValue: string, ...tokens: string[]) {
        const body = { principalValue, ruleParameterValues: { min: 1 } };
        const event = doors[door](request("POST", `/events/${eventId}/subscriptions`, { body, signed: false }));
        if (door === "HTTP API 2.0") {
          event.headers = { authorization: tokens.join(",") };
          event.requestContext.authorizer = { jwt: { claims } };
        } else {
          event.headers = { Authorization: tokens.at(-1) };
          event.multiValueHeaders = { Authorization: tokens };
          event.requestContext.authorizer = { claims };
        }
        const { statusCode, json } = await invoke(event, "userApi");
        return statusCode === 201 ? "granted" : json.detail;
      }
      expect(await watch("7", verified)).toContain("You may not watch");
      expect(await watch("8")).toContain("can be read in two ways");
      expect(await watch("9", bearer({ ...claims, things: ["9"] }))).toContain("two ways");
      expect(await watch("7", verified, bearer({ ...claims, things: ["bowl", "7", "8"] }))).toContain("two ways");
      expect(await watch("bowl 7", verified)).toBe("granted");
    });
  });

  test.each(["ALB", "CDF's client"])("%s is nobody to the user function", async (door) => {
    expect((await invoke(doors[door](request("GET", "/events")), "userApi")).statusCode).toBe(401);
  });

  test("a preflight needs none", async () => {
    expect((await invoke(payload1(request("OPTIONS", "/events", { signed: false })))).statusCode).toBe(204);
  });
});

test("CDF's client pages and reads errors by direct invocation", async () => {
  const call = (method, path, more = {}) =>
    invoke(doors["CDF's client"](request(method, path, { headers: { accept: V2 }, ...more })));
  const { sourceId, eventId } = await scenarioOn(cloud).createSource();
  const body = { user: { id: unique("kim") }, principalValue: "p-1", ruleParameterValues: { min: "20" } };
  const id = (await call("POST", `/events/${eventId}/subscriptions`, { body })).headers.location.split("/")[2];

  const list = doors["CDF's client"](request("GET", `/events/${eventId}/subscriptions`, { headers: { accept: V2 } }));
  expect((await invoke({ ...list, queryStringParameters: {} })).json.results).toMatchObject([{ id }]);
  const page = await call("GET", `/eventsources/${sourceId}/events`, { query: { count: "1", fromEventId: eventId } });
  expect(page.json).toEqual({ results: [expect.objectContaining({ eventId })] });
  expect((await call("DELETE", `/subscriptions/${id}`)).statusCode).toBe(204);
  expect(await call("GET", `/subscriptions/${id}`)).toMatchObject({
    statusCode: 404,
    json: { error: expect.any(String) },
  });
});

test.each([{}, [], "hello", { httpMethod: "GET", path: "/events/%E0%A4%A" }])("%j gets a 404", async (payload) => {
  expect((await invoke(payload)).statusCode).toBe(404);
});

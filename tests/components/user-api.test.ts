import * as pulumi from "@pulumi/pulumi";
import { beforeAll, expect, test } from "vitest";
import { UserApiSettings } from "../../runtime/model/settings";
import { arn, components, deploy, type Stack } from "./mock-stack";

const users = { issuer: "https://id.example.org", audience: ["app"] };
const service = (args) => deploy(() => new components.NotificationService("alerts", args).userApiUrl);
const statementsOf = (stack, role) => stack.policiesOf(role).flatMap(({ policy }) => policy.Statement);
const actionsOf = (stack, role) => statementsOf(stack, role).flatMap(({ Action }) => Action);
const throttles = (stack) => stack.all("Stage").map(({ inputs }) => inputs.defaultRouteSettings);
const routes = (stack) =>
  stack
    .all("Route")
    .map(({ inputs }) => `${inputs.apiId} ${inputs.routeKey} ${inputs.authorizationType}`)
    .sort();

let plain: Stack;
beforeAll(async () => {
  plain = await service({ users });
});

test("without users there is no user API", async () => {
  const stack = await service({});
  expect([stack.outputs, stack.all("Api").length, stack.all("Authorizer")]).toEqual([undefined, 1, []]);
});

test("each API has its own authorization and function", () => {
  expect(routes(plain)).toEqual([expect.stringMatching(/\$default AWS_IAM$/), "alerts-user-api $default JWT"]);
  expect(plain.one("Route", "alerts-user-api").inputs.authorizerId).toBe(plain.one("Authorizer").name);
  expect(plain.one("Authorizer").inputs.jwtConfiguration).toEqual({ issuer: users.issuer, audiences: ["app"] });
  expect(plain.one("Integration", "alerts-user-api").inputs.integrationUri).toBe(
    arn("lambda", "function:alerts-user-api"),
  );
  const settings = plain.settingsOf("alerts-user-api");
  expect(UserApiSettings.parse(settings)).toEqual(settings);
});

test("both stages are throttled", async () => {
  const both = (throttlingRateLimit, throttlingBurstLimit) =>
    Array(2).fill({ throttlingRateLimit, throttlingBurstLimit });
  expect(throttles(plain)).toEqual(both(500, 1000));
  expect(throttles(await service({ users, throttling: { rateLimit: 5 } }))).toEqual(both(5, 1000));
});

test("listed origins open the preflight, and nothing else", async () => {
  const stack = await service({ users: { ...users, corsOrigins: ["https://app.example.org"] } });
  expect(routes(stack)).toEqual([...routes(plain), "alerts-user-api OPTIONS /{proxy+} NONE"]);
  expect(stack.all("Api").flatMap(({ inputs }) => inputs.corsConfiguration?.allowOrigins ?? [])).toEqual([
    "https://app.example.org",
  ]);
});

test("the role can neither wire a source, feed the processor nor send", async () => {
  const stack = await service({ users, debugRoutes: true, restSources: { tables: ["*"], topics: ["#"] } });
  const powers = (role) =>
    actionsOf(stack, role).filter((action) => /^(lambda|iot|iam):|Publish|UpdateTable/.test(action));
  expect(powers("alerts-api")).not.toEqual([]);
  expect(powers("alerts-user-api")).toEqual([]);
});

test("a callback may only log, is the one function that the user API invokes, and keeps a secret secret", async () => {
  const stack = await deploy(async () => {
    const key = pulumi.secret("key");
    const { processor } = new components.NotificationService("alerts", {
      users: { ...users, canSubscribe: ({ claims }) => claims.key === key.get() },
    });
    await pulumi.output(processor.functions.canSubscribe.arn).promise();
    return processor.functions.canSubscribe.roleInstance.name;
  });
  expect(actionsOf(stack, stack.outputs)).toEqual(["logs:CreateLogStream", "logs:PutLogEvents"]);
  expect(statementsOf(stack, "alerts-user-api").filter(({ Action }) => /lambda:/.test(Action))).toMatchObject([
    { Resource: [arn("lambda", "function:alerts-can-subscribe")] },
  ]);
  expect(pulumi.runtime.isRpcSecret(stack.one("Function", "alerts-can-subscribe").inputs.code)).toBe(true);
});

test.each([
  [{ users: { ...users, issuer: "pool-1" } }, /users\.issuer: It is not a URL/],
  [{ users: { ...users, audience: [] } }, /users\.audience: /],
  [{ users: { ...users, corsOrigins: ["https://app.example.org/"] } }, /users\.corsOrigins\[0\]: It is not an origin/],
  [{ users: { ...users, corsOrigins: ["*", "chrome-extension://abc"] } }, /corsOrigins\[1\]: It is not an origin/],
  [{ users: { ...users, corsOrigins: ["http://localhost:80", "capacitor://localhost"] } }, /corsOrigins\[1\]: /],
  [{ throttling: { rateLimit: 0 } }, /throttling\.rateLimit: /],
])("%j fails and names the field", (args, message) => expect(service(args)).rejects.toThrow(message));

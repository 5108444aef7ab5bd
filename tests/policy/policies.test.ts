import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { USER_API_DESCRIPTIONS } from "../../components/names";
import { policies } from "../../policy/policies";
import { analyze, UNKNOWN } from "./analyze";

const kind =
  (type, compliant = {}) =>
  (changes = {}, uses = {}) => ({ type: `aws:${type}`, name: "it", props: { ...compliant, ...changes }, uses });

const rolePolicy = kind("iam/rolePolicy:RolePolicy");
const document = (changes) => ({
  Statement: [{ Effect: "Allow", Action: "s3:GetObject", Resource: "arn:aws:s3:::b/*", ...changes }],
});
const grant = (changes = {}) => rolePolicy({ policy: JSON.stringify(document(changes)) });
const attached = (name) =>
  kind("iam/rolePolicyAttachment:RolePolicyAttachment")({ policyArn: `arn:aws:iam::aws:policy/${name}` });
const table = kind("dynamodb/table:Table", { pointInTimeRecovery: { enabled: true }, deletionProtectionEnabled: true });
const queue = kind("sqs/queue:Queue", { arn: UNKNOWN });
const bucket = kind("s3/bucket:Bucket", { bucket: "parked" })();
const encryption = kind("s3/bucketServerSideEncryptionConfiguration:BucketServerSideEncryptionConfiguration");
const block = kind("s3/bucketPublicAccessBlock:BucketPublicAccessBlock", {
  bucket: "parked",
  blockPublicAcls: true,
  blockPublicPolicy: true,
  ignorePublicAcls: true,
  restrictPublicBuckets: true,
});
const MAPPING = "lambda/eventSourceMapping:EventSourceMapping";
const stream = kind(MAPPING, {
  startingPosition: "TRIM_HORIZON",
  maximumRetryAttempts: 10,
  destinationConfig: { onFailure: { destinationArn: UNKNOWN } },
});
const poller = kind(MAPPING)({ eventSourceArn: UNKNOWN }, { eventSourceArn: [queue()] });
const lambda = kind("lambda/function:Function", { runtime: "nodejs24.x", loggingConfig: { logGroup: UNKNOWN } });
const rule = kind("cloudwatch/eventRule:EventRule");
const schedule = rule({ scheduleExpression: "rate(1 minute)" });
const calledBy = (service) =>
  kind("lambda/permission:Permission")(
    { principal: `${service}.amazonaws.com` },
    { function: [lambda()], sourceArn: service === "events" ? [rule()] : [] },
  );
const invokeConfig = (props) =>
  kind("lambda/functionEventInvokeConfig:FunctionEventInvokeConfig")(props, { functionName: [lambda()] });
const noRetries = invokeConfig({ maximumRetryAttempts: 0 });
const topicRule = kind("iot/topicRule:TopicRule");
const route = kind("apigatewayv2/route:Route", { routeKey: "$default" });
const stage = (defaultRouteSettings) => kind("apigatewayv2/stage:Stage")({ defaultRouteSettings });
const cors = (...allowOrigins) => kind("apigatewayv2/api:Api")({ corsConfiguration: { allowOrigins } });
const logGroup = kind("cloudwatch/logGroup:LogGroup");
const newMapping = (Condition) => grant({ Action: "lambda:CreateEventSourceMapping", Resource: "*", Condition });

// Each row: what it is, the resources, the violation or PASS, and the stack's name or the policy's config.
const PASS = null;
const cases = {
  "iam-no-wildcard-actions": [
    ["named actions", [grant()], PASS],
    ["a denial of everything", [grant({ Effect: "Deny", Action: "*" })], PASS],
    ["a narrow managed policy", [attached("service-role/AWSLambdaBasicExecutionRole")], PASS],
    ["a whole service", [grant({ Action: ["s3:GetObject", "sqs:*"] })], /"sqs:\*".*Name each action/],
    ["a prefix", [grant({ Action: "s3:Get*" })], /"s3:Get\*"/],
    ["NotAction", [grant({ Action: undefined, NotAction: "iam:PassRole" })], /NotAction/],
    ["a document as an object", [kind("iam/policy:Policy")({ policy: document({ Action: "*" }) })], /"\*"/],
    [
      "an inline policy",
      [kind("iam/role:Role")({ inlinePolicies: [{ policy: JSON.stringify(document({ Action: "*" })) }] })],
      /"\*"/,
    ],
    ["full access", [attached("AmazonS3FullAccess")], /whole services/],
    ["text that is not JSON", [rolePolicy({ policy: "{" })], /not an IAM policy document/],
  ],
  "iam-no-wildcard-resources": [
    ["the objects of one bucket", [grant()], PASS],
    ["what IAM cannot narrow", [grant({ Action: ["dynamodb:liststreams"], Resource: "*" })], PASS],
    ["mappings of one function", [newMapping({ ArnEquals: { "lambda:FunctionArn": "arn:f" } })], PASS],
    ["SMS alone", [grant({ Action: "sns:Publish", Resource: undefined, NotResource: "arn:aws:sns:*:*:*" })], PASS],
    ["a configured action", [grant({ Resource: "*" })], PASS, { config: { allowedActions: ["s3:GetObject"] } }],
    ["everything", [grant({ Resource: ["*"] })], /"s3:GetObject" applies to all/],
    ["everything of a service", [grant({ Resource: "arn:aws:s3:::*" })], /applies to all/],
    ["every topic", [grant({ Action: "sns:Publish", Resource: "*" })], /"sns:Publish"/],
    ["NotResource", [grant({ Resource: undefined, NotResource: "arn:aws:s3:::b" })], /applies to all/],
    ["an unrelated condition", [newMapping({ StringEquals: { "aws:RequestedRegion": "eu-west-1" } })], /all/],
    ["a negated condition", [newMapping({ ArnNotEquals: { "lambda:FunctionArn": "arn:f" } })], /all/],
    ["a wildcard condition", [newMapping({ ArnLike: { "lambda:FunctionArn": "*" } })], /all/],
  ],
  "table-recovery": [
    ["recovery", [table()], PASS],
    ["none in dev", [table({ pointInTimeRecovery: undefined })], PASS, { stack: "dev" }],
    ["none in production", [table({ pointInTimeRecovery: { enabled: false } })], /pointInTimeRecovery: It is off/],
  ],
  "table-deletion-protection": [
    ["protection", [table()], PASS],
    ...["dev", "product-demo"].map((stack) => [stack, [table({ deletionProtectionEnabled: false })], PASS, { stack }]),
    ...[
      { stack: "prod" },
      { stack: "eu-Production" },
      { stack: "prod2" },
      { stack: "live", config: { productionStacks: "^live$" } },
    ].map((options) => [options.stack, [table({ deletionProtectionEnabled: false })], /It is off/, options]),
  ],
  "queue-encryption": [
    ["SQS's key", [queue({ sqsManagedSseEnabled: true })], PASS],
    ["a key that is not made yet", [queue({ kmsMasterKeyId: UNKNOWN })], PASS],
    ["no key", [queue({ sqsManagedSseEnabled: false })], /sqsManagedSseEnabled/],
  ],
  "bucket-encryption": [
    ["a setting by output", [bucket, encryption({ bucket: UNKNOWN }, { bucket: [bucket] })], PASS],
    ["a setting by name", [bucket, encryption({ bucket: "parked" })], PASS],
    ["another bucket's setting", [bucket, encryption({ bucket: "other" })], /encryption is not stated/],
  ],
  "bucket-private": [
    ["a full block", [bucket, block()], PASS],
    ["a gap", [bucket, block({ blockPublicPolicy: false })], /Set blockPublicPolicy in/],
    ["no block", [bucket], /can be made public/],
  ],
  "stream-failure-destination": [
    ["a destination that is not made yet", [stream()], PASS],
    ["a queue's mapping", [poller], PASS],
    ["none", [stream({ destinationConfig: {} })], /destinationConfig.onFailure/],
  ],
  "queue-failure-destination": [
    ["a redrive policy", [queue({ redrivePolicy: UNKNOWN }), poller], PASS],
    ["a separate one", [queue(), poller, kind("sqs/redrivePolicy:RedrivePolicy")({}, { queueUrl: [queue()] })], PASS],
    ["a queue that feeds nothing", [queue()], PASS],
    ["none", [queue({ redrivePolicy: "" }), poller], /redrivePolicy/],
  ],
  "async-failure-destination": [
    ["a destination", [lambda(), calledBy("iot"), invokeConfig({ destinationConfig: { onFailure: {} } })], PASS],
    ["a dead-letter queue", [lambda({ deadLetterConfig: { targetArn: UNKNOWN } }), calledBy("sns")], PASS],
    ["a synchronous caller", [lambda(), calledBy("apigateway")], PASS],
    ["a schedule with retries off", [lambda(), schedule, calledBy("events"), noRetries], PASS],
    ["a schedule with retries", [lambda(), schedule, calledBy("events")], /events.amazonaws.com invokes/],
    ["events with retries off", [lambda(), rule({ eventPattern: "{}" }), calledBy("events"), noRetries], /is lost/],
    ["none", [lambda(), calledBy("iot"), invokeConfig({ destinationConfig: null })], /iot.amazonaws.com invokes/],
  ],
  "iot-rule-error-action": [
    ["an action", [topicRule({ errorAction: { sqs: { queueUrl: UNKNOWN } } })], PASS],
    ["none", [topicRule()], /errorAction/],
    ["an empty one", [topicRule({ errorAction: { __defaults: [] } })], /errorAction/],
  ],
  "stream-bounded-retries": [
    ...[0, 100].map((n) => [`${n} retries`, [stream({ maximumRetryAttempts: n })], PASS]),
    ["a queue's mapping", [poller], PASS],
    ...[undefined, -1].map((n) => [`${n}`, [stream({ maximumRetryAttempts: n })], /It is unlimited/]),
    ["more than configured", [stream()], /It is 10.*Give 0 to 3/, { config: { maxRetries: 3 } }],
  ],
  "route-authorizer": [
    ["IAM", [route({ authorizationType: "AWS_IAM" })], PASS],
    ["a preflight", [route({ routeKey: "OPTIONS /{proxy+}", authorizationType: "NONE" })], PASS],
    ["a configured route", [route({ routeKey: "GET /up" })], PASS, { config: { publicRoutes: ["GET /up"] } }],
    ["a link", [{ ...route({ routeKey: "POST /l/{token}" }), name: "alerts-links-post" }], PASS],
    ["a link's path elsewhere", [route({ routeKey: "POST /l/{token}" })], /Anyone may call/],
    ["a link's name elsewhere", [{ ...route({ routeKey: "POST /l/{proxy+}" }), name: "alerts-links-post" }], /Anyone/],
    ["none", [route()], /Anyone may call "\$default"/],
    ["NONE", [route({ routeKey: "ANY /{proxy+}", authorizationType: "NONE" })], /Anyone may call/],
  ],
  "api-throttling": [
    ["both limits", [stage({ throttlingRateLimit: 5, throttlingBurstLimit: 10 })], PASS],
    ["no burst limit", [stage({ throttlingRateLimit: 5 })], /throttlingBurstLimit/],
  ],
  "api-no-cors-wildcard": [
    ["a named origin", [cors("https://app.example.org")], PASS],
    ["a wildcard in dev", [cors("*")], PASS, { stack: "dev" }],
    ...["*", "https://*"].map((origin) => [origin, [cors("https://app.example.org", origin)], /Name each origin/]),
  ],
  "log-retention": [
    ["a group that expires", [logGroup({ retentionInDays: 30 }), lambda()], PASS],
    ["a group that does not", [logGroup({ retentionInDays: 0 })], /retentionInDays/],
    ["Lambda's own group", [lambda({ loggingConfig: undefined })], /loggingConfig.logGroup/],
  ],
  "supported-runtime": [
    ["a current one", [lambda()], PASS],
    ["an image", [lambda({ runtime: undefined })], PASS],
    ["a configured one", [lambda({ runtime: "java21" })], PASS, { config: { runtimes: ["java21"] } }],
    ["an old one", [lambda({ runtime: "nodejs18.x" })], /nodejs18.x is not allowed/],
  ],
  "user-api-confirms-addresses": [
    ["another function", [lambda()], PASS],
    ["a user API that confirms", [lambda({ description: USER_API_DESCRIPTIONS.confirming })], PASS],
    ["one that does not", [lambda({ description: USER_API_DESCRIPTIONS.trusting })], /users.confirmAddresses/],
  ],
};

describe.each(policies)("$name", (policy) => {
  const rows = cases[policy.name].map(([name, resources, violation, options]) => ({
    name,
    resources,
    violation,
    options,
  }));

  test.each(rows.filter(({ violation }) => !violation))("accepts $name", async ({ resources, options }) => {
    expect(await analyze([policy], resources, options)).toEqual({ violations: [], undecided: [] });
  });

  test.each(rows.filter(({ violation }) => violation))("refuses $name", async ({ resources, violation, options }) => {
    expect((await analyze([policy], resources, options)).violations).toEqual([expect.stringMatching(violation)]);
  });

  test("is documented, and tested both ways", () => {
    expect(readFileSync("docs/policy.md", "utf8")).toContain(`\`${policy.name}\``);
    expect(new Set(rows.map(({ violation }) => violation === PASS)).size).toBe(2);
  });
});

test("an IAM document that is not known yet is left undecided, not passed", async () => {
  expect(await analyze(policies, [rolePolicy({ policy: UNKNOWN })])).toEqual({
    violations: [],
    undecided: ["iam-no-wildcard-actions", "iam-no-wildcard-resources"],
  });
});

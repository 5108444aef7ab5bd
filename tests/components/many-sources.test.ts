// The limits are AWS's documented ones, which the local cloud does not enforce.
import { runSimulation } from "@cloud-copilot/iam-simulate";
import * as aws from "@pulumi/aws";
import { beforeAll, describe, expect, test } from "vitest";
import { ACCOUNT, arn, components, deploy, type Stack } from "./mock-stack";

const { EventSourceIntegration, NotificationService } = components;

const key = (n) => arn("kms", `key/${String(n).padStart(36, "0")}`);
const named = (n, length) => `${n}`.padStart(length, "x");
const stream = (n, length = 100) => arn("dynamodb", `table/${named(n, length)}/stream/2026-01-01T00:00:00.000`);
const table = (n) => ({ dynamoDb: { table: { name: named(n, 100), streamArn: stream(n) }, kmsKeyArn: key(n) } });
const queue = (n) => ({ sqs: { queue: { arn: arn("sqs", named(n, 80)) }, kmsKeyArn: key(n) } });
const kinesis = (n) => ({ kinesis: { stream: { arn: arn("kinesis", `stream/${named(n, 128)}`) }, kmsKeyArn: key(n) } });
const topic = (n) => ({ sns: { topic: { arn: arn("sns", named(n, 256)) } } });
const foreignTopic = (n) => ({ sns: { topic: { arn: `arn:aws:sns:eu-west-1:999999999999:t${n}` } } });
const bus = () => ({ eventBridge: { pattern: { source: ["shop"] } } });
const mixed = (n) => [table, queue, kinesis][n % 3](n);

function declare(count, originOf, { preview = false, apart = false } = {}) {
  const program = async () => {
    const { processor } = new NotificationService("alerts", { monitoring: false });
    for (let n = 0; n < count; n++) {
      if (apart) await Promise.resolve();
      new EventSourceIntegration(`s${n}`, { processor, principal: "serial", events: {}, ...originOf(n) });
    }
  };
  return deploy(program, { preview });
}

const sizeOf = (policies) => policies.reduce((sum, { inputs }) => sum + inputs.policy.length, 0);
const inlineOf = (stack) => stack.all("RolePolicy").filter(({ inputs }) => inputs.role === "alerts-processor");
const callersOf = (stack) => stack.all("Permission").filter(({ inputs }) => inputs.function === "alerts-processor");

describe("100 sources with long names and a key each", () => {
  let stack: Stack;
  beforeAll(async () => {
    stack = await declare(100, mixed);
  }, 60_000);

  test("fit IAM's limits, with room for each policy's successor", () => {
    expect(sizeOf(inlineOf(stack))).toBeLessThanOrEqual(10_240);
    expect(stack.all("RolePolicyAttachment")).toHaveLength(5);
    for (const policy of stack.all("Policy")) expect(sizeOf([policy])).toBeLessThanOrEqual(6144);
  });

  test("are each mapped after the policy that names them is attached", () => {
    const mappings = stack.all("EventSourceMapping").filter(({ name }) => /^s\d/.test(name));
    expect(mappings).toHaveLength(100);
    for (const mapping of mappings) {
      const { name } = stack.all("Policy").find(({ inputs }) => inputs.policy.includes(mapping.inputs.eventSourceArn));
      expect(mapping.dependencies).toContain(stack.one("RolePolicyAttachment", name).urn);
    }
  });

  test.each([
    ["dynamodb:GetRecords", stream(99), "Allowed"],
    ["dynamodb:GetRecords", stream(100), "ImplicitlyDenied"],
    ["sqs:ReceiveMessage", queue(1).sqs.queue.arn, "Allowed"],
    ["sqs:ReceiveMessage", queue(2).sqs.queue.arn, "ImplicitlyDenied"],
    ["kinesis:GetRecords", kinesis(2).kinesis.stream.arn, "Allowed"],
  ])("%s, case %#", async (action, resource, overallResult) => {
    const principal = stack.one("Role", "alerts-processor").arn;
    const request = { principal, action, resource: { resource, accountId: ACCOUNT }, contextVariables: {} };
    const identityPolicies = stack.policiesOf("alerts-processor");
    const simulation = { request, identityPolicies, serviceControlPolicies: [], resourceControlPolicies: [] };
    expect(await runSimulation(simulation, {})).toMatchObject({ overallResult });
  });
});

test("a shared policy is never updated to lack a source, since the source's removal may yet be refused", async () => {
  const [before, after] = [await declare(10, queue), await declare(9, queue)];
  expect(after.one("Policy").name).not.toBe(before.one("Policy").name);
  expect(before.waitsFor(before.one("Invocation", "s9-guard"), before.one("RolePolicyAttachment"))).toBe(true);
});

test.each(["the service", "the source before"])(
  "sources that share a policy may depend on %s",
  async (what) => {
    const stack = await deploy(() => {
      const service = new NotificationService("alerts", { monitoring: false });
      let before = service.processor;
      for (let n = 0; n < 9; n++) {
        const input = new aws.sqs.Queue(`in-${n}`, { visibilityTimeoutSeconds: 900 }, { dependsOn: [service] });
        const args = { processor: service.processor, principal: "serial", events: {}, sqs: { queue: input } };
        before = new EventSourceIntegration(`s${n}`, args, { dependsOn: [what === "the service" ? service : before] });
      }
    });
    const needed = [stack.one("RolePolicyAttachment").urn, stack.one("Invocation", "s8-definition").urn];
    expect(stack.one("EventSourceMapping", "s8-queue").dependencies).toEqual(expect.arrayContaining(needed));
  },
  30_000,
);

test("100 topics and buses share two statements, and a topic of another account keeps its own", async () => {
  const stack = await declare(100, (n) => (n === 0 ? foreignTopic(n) : [topic, bus][n % 2](n)));
  const admitted = callersOf(stack).map(({ inputs }) => `${inputs.principal} ${inputs.sourceArn}`);
  expect(admitted.filter((line) => !line.startsWith("iot")).sort()).toEqual([
    `events.amazonaws.com ${arn("events", "rule/*")}`,
    `sns.amazonaws.com ${arn("sns", "*")}`,
    `sns.amazonaws.com ${foreignTopic(0).sns.topic.arn}`,
  ]);
  const needs = (name, permission) =>
    expect(stack.one("TopicSubscription", name).dependencies).toContain(stack.one("Permission", permission).urn);
  needs("s0-topic", "s0-topic");
  needs("s2-topic", "alerts-sns-sources");
}, 60_000);

test("sources that are declared apart keep the inline policies that fit", async () => {
  const stack = await declare(25, (n) => ({ sqs: { queue: { arn: arn("sqs", `in-${n}`) } } }), { apart: true });
  expect(inlineOf(stack)).toHaveLength(26);
});

const longTable = (n) => ({ dynamoDb: { table: { name: named(n, 255), streamArn: stream(n, 255) } } });
const newTable = (n) => ({ dynamoDb: { table: new aws.dynamodb.Table(`t${n}`, { streamEnabled: true }) } });

test.each([
  ["a managed policy's", 20, longTable, false, /AWS allows 6144\. Move some/],
  ["the inline policies', though no ARN is known yet", 40, newTable, true, /AWS allows 10240\. Declare the sources/],
  ["the function's", 80, foreignTopic, true, /AWS allows 20480/],
])("a preview refuses more than the limit: %s", { timeout: 60_000 }, async (_, count, originOf, apart, message) => {
  await expect(declare(count, originOf, { preview: true, apart })).rejects.toThrow(message);
});

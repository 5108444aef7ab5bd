import { readFileSync } from "node:fs";
import { MockMonitor } from "@pulumi/pulumi/runtime/mocks";
import { expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { policies } from "../../policy/policies";
import { arn, components, deploy } from "../components/mock-stack";
import { analyze } from "./analyze";

/** What the engine is sent, with its placeholders for unknown values and the origin of each field. */
async function registered(program, options) {
  const resources = [];
  const register = MockMonitor.prototype.registerResource;
  onTestFinished(() => {
    MockMonitor.prototype.registerResource = register;
  });
  MockMonitor.prototype.registerResource = function (request, callback) {
    const identify = (urn) => ({ type: urn.split("::")[2].split("$").at(-1), name: urn.split("::")[3] });
    const origins = [...request.getPropertydependenciesMap().entries()];
    resources.push({
      type: request.getType(),
      name: request.getName(),
      props: request.getObject().toJavaScript(),
      uses: Object.fromEntries(origins.map(([field, from]) => [field, from.getUrnsList().map(identify)])),
    });
    return register.call(this, request, callback);
  };
  await deploy(program, options);
  expect(resources.length).toBeGreaterThan(40);
  return resources;
}

function shipped(stack, preview = false) {
  const config = Object.entries(parse(readFileSync(`Pulumi.${stack}.yaml`, "utf8")).config).map(([key, value]) => [
    key.replace("pulumi-event-notifications:", "shop:"),
    typeof value === "string" ? value : JSON.stringify(value),
  ]);
  vi.resetModules();
  return registered(async () => void (await import("../../index")), { preview, config: Object.fromEntries(config) });
}

test.each(["dev", "prod"])("index.ts passes whole as %s", async (stack) => {
  expect(await analyze(policies, await shipped(stack), { stack })).toEqual({ violations: [], undecided: [] });
});

test("a first preview decides all but the IAM documents", async () => {
  expect(await analyze(policies, await shipped("prod", true))).toEqual({
    violations: [],
    undecided: ["iam-no-wildcard-actions", "iam-no-wildcard-resources"],
  });
});

test("dev's settings are stopped in production, already at preview", async () => {
  const { violations } = await analyze(policies, await shipped("dev", true), { stack: "prod" });
  expect(violations).toContainEqual(expect.stringMatching(/^table-deletion-protection alerts-config:/));
});

test("the user API, push targets, REST sources, a customer key, tracing and DAX pass", async () => {
  const args = {
    users: {
      issuer: "https://id.example.org",
      audience: ["app"],
      principalsClaim: "things",
      confirmAddresses: true,
      corsOrigins: ["https://app.example.org"],
    },
    kmsKeyArn: arn("kms", "key/11111111-2222-3333-4444-555555555555"),
    tracing: true,
    dax: { vpc: { vpcId: "vpc-1", subnetIds: ["subnet-a", "subnet-b"] } },
    alarmTopicArn: arn("sns", "on-call"),
    restSources: { tables: ["fleet-*"], topics: ["fleet/#"] },
    targets: { tables: ["log-*"], platformApplications: [arn("sns", "app/GCM/shop")] },
  };
  const resources = await registered(() => void new components.NotificationService("alerts", args));
  expect(await analyze(policies, resources)).toEqual({ violations: [], undecided: [] });
});

test("a user API that confirms no address is advised to, already at preview", async () => {
  const users = { issuer: "https://id.example.org", audience: ["app"] };
  const resources = await registered(() => void new components.NotificationService("alerts", { users }), {
    preview: true,
  });
  expect((await analyze(policies, resources)).violations).toEqual([
    expect.stringMatching(/^user-api-confirms-addresses alerts-user-api:/),
  ]);
});

test("SES, links, webhooks and named destinations pass", async () => {
  const destinations = {
    sns: { operations: { arn: arn("sns", "operations") } },
    sqs: { tickets: { arn: arn("sqs", "tickets"), url: "https://sqs.invalid/tickets" } },
    lambda: { billing: { arn: arn("lambda", "function:billing") }, audit: (alert) => alert.message },
  };
  const targets = { emailSender: "alerts@example.com", webhookHosts: ["hooks.internal"], destinations };
  const resources = await registered(() => void new components.NotificationService("alerts", { targets, links: true }));
  expect(resources.map(({ name }) => name)).toEqual(expect.arrayContaining(["alerts-to-audit", "alerts-links-post"]));
  expect(await analyze(policies, resources)).toEqual({ violations: [], undecided: [] });
});

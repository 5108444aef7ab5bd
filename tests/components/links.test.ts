import { expect, test, vi } from "vitest";
import { components, deploy } from "./mock-stack";

test("links need no users, and reach the parts that are built one by one", async () => {
  const stack = await deploy(() => {
    const tables = new components.NotificationTables("alerts");
    const alerts = new components.EventsAlerts("alerts", { tables, links: true });
    new components.EventsProcessor("alerts", { tables, alerts });
  });
  const { keyArn } = stack.settingsOf("alerts-links");
  expect(stack.settingsOf("alerts-dispatcher").links).toEqual({ url: "https://api.invalid", keyArn });
  expect(stack.settingsOf("alerts-processor").hasLinks).toBe(true);
  expect(stack.settingsOf("alerts-sweeper").targets.hasLinks).toBe(true);

  const actions = stack.policiesOf("alerts-links").flatMap(({ policy }) => policy.Statement.flatMap((it) => it.Action));
  expect(actions.filter((action) => !action.startsWith("logs:")).sort()).toEqual([
    "dynamodb:BatchGetItem",
    "dynamodb:GetItem",
    "dynamodb:PutItem",
    "dynamodb:UpdateItem",
    "kms:GenerateMac",
  ]);
});

test("without them, no route is public and no key signs", async () => {
  const stack = await deploy(() => void new components.NotificationService("alerts"));
  expect(stack.all("Route").map(({ inputs }) => inputs.authorizationType)).toEqual(["AWS_IAM"]);
  expect(stack.all("Key").map(({ name }) => name)).toEqual(["alerts-secrets"]);
});

test.each([
  [undefined, [expect.stringMatching(/events\.warm\.templates\.text: The stack has no links/)]],
  [true, []],
])("with links: %s, a preview of a template that prints one warns %j", async (links, warnings) => {
  const stderr = vi.spyOn(console, "warn").mockImplementation(() => {});
  const warm = {
    name: "Too warm",
    conditions: { all: [{ fact: "tempC", operator: "greaterThan", value: -15 }] },
    templates: { text: "Stop: {{=it.__links.unsubscribe}}" },
    supportedTargets: { sms: "text" },
  };
  const program = () => {
    const { processor } = new components.NotificationService("alerts", { links });
    new components.EventSourceIntegration("freezers", { processor, principal: "freezer", events: { warm } });
  };
  await deploy(program, { preview: true });
  expect(stderr.mock.calls.map(([text]) => text).filter((text) => text.includes("links"))).toEqual(warnings);
  stderr.mockRestore();
});

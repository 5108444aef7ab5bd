import { expect, test } from "vitest";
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

import { expect, test } from "vitest";
import { readConfig } from "../../config";
import { deploy } from "./mock-stack";

test("index.ts declares a table and a topic, and exports what scripts need", { timeout: 30_000 }, async () => {
  const stack = await deploy(async () => ({ ...(await import("../../index")) }));
  expect(stack.outputs).toEqual({
    apiUrl: "https://api.invalid",
    userApiUrl: null,
    liveEndpoint: null,
    bowlsTable: "bowls",
    eventIds: { table: "bowl-rows-batteryLow", topic: "bowls-batteryLow" },
    tables: { config: "alerts-config", notifications: "alerts-notifications" },
    functions: {
      api: "alerts-api",
      processor: "alerts-processor",
      dispatcher: "alerts-dispatcher",
      sweeper: "alerts-sweeper",
      provisioner: "alerts-provisioner",
    },
  });
  expect(stack.all("Table").map(({ inputs }) => inputs.deletionProtectionEnabled)).toEqual([true, true, true]);
  expect(stack.settingsOf("alerts-api").debugRoutes).toBe(false);
});

test("reads the project's own settings, as Pulumi encodes them", async () => {
  const config = { "aws:region": "eu-west-1", "shop:protect": "false", "shop:targets": '{"tables":["log-*"]}' };
  expect((await deploy(readConfig, { config })).outputs).toEqual({ protect: false, targets: { tables: ["log-*"] } });
});

test.each([
  [{ "shop:protet": "false" }, /stack "test".*"protet" is not a known field.*"protect"/],
  [{ "shop:restSources": '{"tables":"a"}' }, /restSources\.tables: It is text\. Give an array/],
])("refuses %j", (config, message) => expect(deploy(readConfig, { config })).rejects.toThrow(message));

import { afterAll, beforeAll, expect, test } from "vitest";
import { type Stack, settingsOf, startStack } from "./stack";

let stack: Stack;

beforeAll(async () => {
  stack = await startStack();
});
afterAll(() => stack?.stop());

const plannedTypes = async () => (await stack.plan()).map(({ type }) => type);

test.each(["dev", "prod"])("the provider accepts index.ts with the %s settings", async (name) => {
  await stack.declare("index.ts", settingsOf(name));

  const types = await plannedTypes();

  expect(types).toEqual(expect.arrayContaining(["aws_dynamodb_table", "aws_lambda_function", "aws_iot_topic_rule"]));
  expect(types.includes("aws_cloudwatch_metric_alarm")).toBe(name === "prod");
});

test("the provider accepts every option at the longest names", async () => {
  await stack.declare("tests/provider/programs/every-option.ts");

  expect(await plannedTypes()).toEqual(
    expect.arrayContaining([
      "aws_apigatewayv2_authorizer",
      "aws_appsync_channel_namespace",
      "aws_dax_cluster",
      "aws_sesv2_configuration_set_event_destination",
    ]),
  );
});

test("the provider accepts the policies that many sources share", async () => {
  await stack.declare("tests/provider/programs/many-sources.ts");

  expect(await plannedTypes()).toContain("aws_iam_role_policy_attachment");
});

test("control: a resource that cannot be translated is an error, and is not left out", async () => {
  await expect(stack.declare("tests/provider/programs/same-urn.ts")).rejects.toThrow("Two resources have the URN");
});

test("control: the provider refuses a name that is too long, and settings that conflict", async () => {
  await stack.declare("tests/provider/programs/refused.ts");

  const refusal = await stack.plan().then(JSON.stringify, String);

  expect(refusal).toContain("expected length of name to be in the range (1 - 64)");
  expect(refusal).toContain('"sqs_managed_sse_enabled": conflicts with kms_master_key_id');
});

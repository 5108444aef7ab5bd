// One stack goes through these tests in order, because each apply takes about a minute.
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { DynamoDBClient, PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { IoTDataPlaneClient, PublishCommand } from "@aws-sdk/client-iot-data-plane";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { clientConfigFor } from "../../local/account";
import { checkOutRelease } from "../release/check-out";
import { eventually, helpersFor } from "../support/helpers";
import { type Change, type Stack, settingsOf, startStack } from "./stack";

const HOLDS_DATA = [
  "aws_cloudwatch_log_group",
  "aws_dynamodb_table",
  "aws_kms_key",
  // Deleting an invocation deletes what it stored, such as a source with its subscriptions.
  "aws_lambda_invocation",
  "aws_s3_bucket",
  "aws_sqs_queue",
];
const INBOX = "alerts-inbox";

const losses = (changes: Change[]) =>
  changes.filter(({ type, actions }) => HOLDS_DATA.includes(type) && actions.includes("delete"));

let stack: Stack;
let outputs: { apiUrl: string; bowlsTable: string; eventIds: object; tables: { config: string } };
let settings: { users: object };

const clientConfig = () => clientConfigFor(stack.addresses.awsEndpoint);

/** Subscribes a user to a bowl of each source. Their alerts go to a table, so the functions run just as they were built. */
async function subscribe() {
  // The provider gives the API's address on AWS, which starts with its id.
  const apiUrl = `${stack.addresses.apiFrontUrl}/${new URL(outputs.apiUrl).hostname.split(".")[0]}`;
  const { api, createTable } = helpersFor({ outputs: { apiUrl }, clientConfig: clientConfig() });
  await createTable(INBOX, "bowl");
  for (const [source, eventId] of Object.entries(outputs.eventIds)) {
    const { status, body } = await api("POST", `/events/${eventId}/subscriptions`, {
      user: { id: "ana" },
      principalValue: `${source}-bowl`,
      ruleParameterValues: { bl: 15 },
      targets: {
        dynamodb: [
          { tableName: INBOX, attributeMapping: { "{{=it.principalValue}}": "bowl", "{{=it.batteryLevel}}": "left" } },
        ],
      },
    });
    expect(status, JSON.stringify(body)).toBe(201);
  }
}

beforeAll(async () => {
  stack = await startStack();
  const release = mkdtempSync(path.join(inject("provider").scratch, "release-"));
  checkOutRelease(release);
  settings = {
    ...settingsOf("prod", release),
    targets: { tables: [INBOX], emailSender: "alerts@example.org" },
    users: { issuer: stack.issuer, audience: ["app"], corsOrigins: ["https://app.example.org"] },
  };
  await stack.declare("index.ts", settings, release);
  await stack.plan();
  outputs = await stack.apply();
  await subscribe();
});
afterAll(() => stack?.stop());

test("an upgrade from the release deletes and replaces nothing that holds data", async () => {
  await stack.declare("index.ts", { ...settings, links: true, users: { ...settings.users, confirmAddresses: true } });

  const changes = await stack.plan();

  expect(losses(changes)).toEqual([]);
  expect(changes).toContainEqual(expect.objectContaining({ type: "aws_lambda_function", actions: ["update"] }));
  outputs = await stack.apply();
});

test("a second plan is empty, even after the provider has read every resource again", async () => {
  expect(await stack.plan({ refresh: true })).toEqual([]);
});

test("a row and an MQTT message each alert a user who subscribed before the upgrade", async () => {
  const dynamodb = new DynamoDBClient(clientConfig());
  const Item = { thingName: { S: "table-bowl" }, batteryLevel: { N: "9" } };
  const message = { topic: "bowls/topic-bowl/telemetry", payload: JSON.stringify({ battery: 7 }) };

  await dynamodb.send(new PutItemCommand({ TableName: outputs.bowlsTable, Item }));
  await new IoTDataPlaneClient(clientConfig()).send(new PublishCommand(message));

  await eventually(async () => {
    const { Items } = await dynamodb.send(new ScanCommand({ TableName: INBOX }));
    const alerts = Object.fromEntries(Items.map(({ bowl, left }) => [bowl.S, left.N ?? left.S]));
    expect(alerts).toEqual({ "table-bowl": "9", "topic-bowl": "7" });
  }, 120_000);
});

test("control: a plan that gives a table another key shows the loss of that table", async () => {
  const declared = JSON.parse(readFileSync(stack.declarationFile, "utf8"));
  const tables = Object.entries(declared.resource.aws_dynamodb_table);
  const [name, table] = tables.find(([, { name }]) => name === outputs.tables.config);
  [table.hash_key, table.range_key] = [table.range_key, table.hash_key];
  writeFileSync(stack.declarationFile, JSON.stringify(declared));

  expect(losses(await stack.plan()).map(({ address }) => address)).toContain(`aws_dynamodb_table.${name}`);
});

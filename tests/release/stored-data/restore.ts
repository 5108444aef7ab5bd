// Puts the recording into a new cloud, as if the release had written it there a few hours ago. It changes only what
// belongs to one cloud or one moment, and it knows the release's format alone, so no later format concerns it.
import { createHash } from "node:crypto";
import { KMS } from "@aws-sdk/client-kms";
import { SNS } from "@aws-sdk/client-sns";
import { SQS } from "@aws-sdk/client-sqs";
import { expect } from "vitest";
import { eventually } from "../../support/helpers";
import { driverOf, physicalNames, WEBHOOK_URL, zoneWhereItIs } from "./driver";
import recording from "./frozen/recording.json";

/** Quiet hours have ended by then and the timers of an hour are due, with the next reminder half an hour away. */
const AGE_MS = 2.5 * 3_600_000;
const YEAR_MS = 366 * 86_400_000;

const digest = (...parts) => createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 32);
const itemsOf = (sk: string) => recording.config.filter((item) => item.sk === sk);

/** Makes again what the release made outside its tables. Gives each recorded name with its counterpart here. */
async function counterparts(cloud, webhookUrl: string): Promise<string[][]> {
  const here = physicalNames(cloud);
  const pairs = Object.entries(recording.names).flatMap(([key, name]) => (here[key] ? [[name, here[key]]] : []));
  const outputsOf = (name: string) => cloud.resources.find((resource) => resource.name === name).outputs;
  // Each deployment's email topics have a prefix of their own.
  const topicPrefixIn = (value: object) => /:(alerts-[0-9a-f]{12}-)/.exec(JSON.stringify(value))[1];
  pairs.push([topicPrefixIn(recording.config), topicPrefixIn(cloud.resources)]);
  const renamed = (text: string) => pairs.reduce((all, [from, to]) => all.replaceAll(from, to), text);

  const sns = new SNS(cloud.clientConfig);
  for (const item of itemsOf("type:EP")) {
    const [spec, made] = [JSON.parse(item.doc), JSON.parse(item.resources)];
    if (spec.kind === "email") {
      const { TopicArn } = await sns.createTopic({ Name: renamed(made.arn).split(":").at(-1) });
      const subscription = { TopicArn, Protocol: "email", Endpoint: spec.address, ReturnSubscriptionArn: true };
      pairs.unshift([made.subscriptionArn, (await sns.subscribe(subscription)).SubscriptionArn]);
    } else {
      const endpoint = { PlatformApplicationArn: spec.platformApplicationArn, Token: spec.token };
      pairs.unshift([made.arn, (await sns.createPlatformEndpoint(endpoint)).EndpointArn]);
    }
  }

  const { CiphertextBlob } = await new KMS(cloud.clientConfig).encrypt({
    KeyId: outputsOf("alerts-secrets").arn,
    Plaintext: Buffer.from(recording.webhookSecret),
    EncryptionContext: { purpose: digest(webhookUrl) },
  });
  const [, sealed] = /"sealedSecret":"(.*?)"/.exec(
    itemsOf("type:S")
      .map(({ doc }) => doc)
      .join(),
  );
  return [...pairs, [sealed, Buffer.from(CiphertextBlob).toString("base64")], [WEBHOOK_URL, webhookUrl]];
}

/** The recording with this cloud's names, and with every time moved by the same amount. */
function moved(pairs: string[][]): typeof recording {
  const shiftMs = Date.now() - AGE_MS - recording.recordedAt;
  const shifted = (ms: number) => (Math.abs(ms - recording.recordedAt) < YEAR_MS ? ms + shiftMs : ms);
  // There, quiet hours are over and the day of a daily limit is far from its end.
  const timeZone = zoneWhereItIs(16);

  function move(key: string, value: unknown) {
    // An alert's id is a digest of its cause.
    if (key === "cause") return value;
    if (key === "timeZone") return timeZone;
    if (key === "day") return new Date().toLocaleDateString("sv", { timeZone });
    if (typeof value === "number")
      return key === "expiresAt" ? Math.floor(shifted(value * 1000) / 1000) : shifted(value);
    if (typeof value !== "string") return value;
    if (value.startsWith('{"')) return JSON.stringify(JSON.parse(value, move));
    return pairs
      .reduce((text, [from, to]) => text.replaceAll(from, to), value)
      .replace(/\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z/g, (time) => new Date(shifted(Date.parse(time))).toISOString())
      .replace(/\b(0*)(\d{13})\b/g, (text, zeros, ms) => (shifted(+ms) === +ms ? text : zeros + shifted(+ms)));
  }

  const result = JSON.parse(JSON.stringify(recording), move);
  for (const job of result.config.filter(({ sk }) => sk === "type:J")) {
    // A job's key is a digest of its content, times included.
    job.pk = `J:${digest(JSON.parse(job.doc))}`;
    job.dueShard = String(Number.parseInt(digest(job.pk).slice(0, 4), 16) % 8);
  }
  return result;
}

export async function restore(cloud, webhookUrl: string) {
  const { database, lambda, invoke } = driverOf(cloud);
  const { tables } = cloud.outputs;
  const restored = moved(await counterparts(cloud, webhookUrl));

  // The release has dispatched these alerts, so the stream must not bring them as new ones.
  const { EventSourceMappings } = await lambda.listEventSourceMappings({});
  const mappings = EventSourceMappings.filter(({ EventSourceArn }) =>
    EventSourceArn.includes(`/${tables.notifications}/`),
  );
  for (const { UUID } of mappings) await lambda.deleteEventSourceMapping({ UUID });

  for (const table of ["config", "notifications"]) {
    const TableName = tables[table];
    // Whatever today's provisioner has stored would not be there before an upgrade.
    for (const { pk, sk } of (await database.scan({ TableName })).Items)
      await database.delete({ TableName, Key: { pk, sk } });
    for (const Item of restored[table]) await database.put({ TableName, Item });
  }
  for (const mapping of mappings) {
    await lambda.createEventSourceMapping({
      ...mapping,
      FunctionName: mapping.FunctionArn,
      StartingPosition: "LATEST",
    });
  }
  // A new mapping reads from its first poll on. An alert that is gone at once shows when that has come.
  await eventually(async () => {
    await database.put({ TableName: tables.notifications, Item: { pk: "gone", expiresAt: 0 } });
    await database.delete({ TableName: tables.notifications, Key: { pk: "gone" } });
    expect(await cloud.calls()).toHaveProperty("dispatcher");
  });

  return {
    ...restored,
    /** Does what `pulumi up` does when an invocation's input has changed. */
    async provision() {
      for (const { inputs } of cloud.resources.filter(({ type }) => type === "aws:lambda/invocation:Invocation")) {
        const input = JSON.parse(inputs.input);
        await invoke(inputs.functionName, { ...input, tf: { action: "update", prev_input: input } });
      }
    },
    async refillRetryQueue() {
      for (const MessageBody of restored.retryQueue) {
        await new SQS(cloud.clientConfig).sendMessage({ QueueUrl: cloud.stackOutputs.retryQueueUrl, MessageBody });
      }
    },
  };
}

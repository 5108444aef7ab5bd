import { randomUUID } from "node:crypto";
import { IoT } from "@aws-sdk/client-iot";
import { Lambda } from "@aws-sdk/client-lambda";
import { S3 } from "@aws-sdk/client-s3";
import { SQS } from "@aws-sdk/client-sqs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type LocalCloud, startLocalCloud } from "../../local";
import { runCommand } from "../support/command";
import { directStore } from "../support/direct-store";
import { iotMessage, streamRecord } from "../support/factories";
import { eventually, unique } from "../support/helpers";
import { newAddress, newPhoneNumber, newTopic, scenarioOn } from "../support/scenario";

let cloud: LocalCloud;
let on: ReturnType<typeof scenarioOn>;
let lambda: Lambda, s3: S3, sqs: SQS;
let Bucket: string;

beforeAll(async () => {
  cloud = await startLocalCloud({ schedules: false });
  on = scenarioOn(cloud);
  [lambda, s3, sqs] = [new Lambda(cloud.clientConfig), new S3(cloud.clientConfig), new SQS(cloud.clientConfig)];
  Bucket = resource(":Bucket", "parked").bucket;
});
afterAll(() => cloud?.stop());

const DOWN = { error: "InternalError", status: 500 };
/** The SDK does not retry it, so the function sees it at once. */
const DENIED = { error: "AccessDeniedException", status: 400 };

const resource = (type, name) => cloud.resources.find((it) => it.type.endsWith(type) && it.name.endsWith(name)).outputs;
const queueUrl = (name) => resource(":Queue", name).url;
const mentions = (input, text) => JSON.stringify(input).includes(text);
const textsTo = async (address) => (await on.sentTo(address)).map(({ body }) => body);
const deliveriesOf = async (userId) => (await on.alertsOf(userId)).flatMap(({ deliveries }) => deliveries);
const expectStatuses = (userId, ...statuses) =>
  eventually(async () => expect((await deliveriesOf(userId)).map(({ status }) => status).sort()).toEqual(statuses));

function intercept(interceptor) {
  const undo = cloud.gateway.intercept(interceptor);
  onTestFinished(undo);
  return undo;
}
const failCommitsOf = (thing) =>
  intercept(({ action, input }) =>
    action === "dynamodb:TransactWriteItems" && mentions(input, thing) ? DENIED : undefined,
  );
const failTextsTo = (number) => intercept(({ input }) => (input.PhoneNumber === number ? DOWN : undefined));

async function invoke(name, payload) {
  const FunctionName = cloud.outputs.functions[name];
  const { Payload } = await lambda.invoke({ FunctionName, Payload: JSON.stringify(payload) });
  return JSON.parse(Payload.transformToString());
}

async function objectsInBucket() {
  const { Contents = [] } = await s3.listObjectsV2({ Bucket });
  const read = async ({ Key }) => JSON.parse(await (await s3.getObject({ Bucket, Key })).Body.transformToString());
  return Promise.all(Contents.map(async (object) => ({ Key: object.Key, ...(await read(object)) })));
}

async function messagesIn(name) {
  const { Attributes } = await sqs.getQueueAttributes({ QueueUrl: queueUrl(name), AttributeNames: ["All"] });
  const counts = Object.entries(Attributes).filter(([key]) => key.startsWith("ApproximateNumberOfMessages"));
  return counts.reduce((sum, [, count]) => sum + Number(count), 0);
}
const retriesEnded = () => eventually(async () => expect(await messagesIn("retries")).toBe(0));

/** A record of the stream of the program's own table. */
function row(thing, level, sequence) {
  const image = { thingName: { S: thing }, batteryLevel: { N: String(level) } };
  const fields = { sequence, Keys: { thingName: image.thingName }, ApproximateCreationDateTime: Date.now() / 1000 };
  const eventSourceARN = `${resource(":Table", "bowls").arn}/stream/1`;
  return { ...streamRecord(image, fields), eventID: randomUUID(), eventSourceARN };
}
const alertBatch = (alertId) => ({
  Records: [
    {
      ...streamRecord({}, { eventName: "INSERT", sequence: "7", Keys: { pk: { S: alertId } } }),
      eventSourceARN: `${resource(":Table", "notifications").arn}/stream/1`,
    },
  ],
});
const watchRow = (thing) => on.subscribe(cloud.stackOutputs.eventIds.table, thing, { ruleParameterValues: { bl: 20 } });

/** One subscriber to "bowl" of a new source. With `each`, every low reading is an alert. */
async function watchedBowl({ targets = undefined, each = false, source = {} } = {}) {
  const { sourceId, eventId, reading } = await on.createSource({ source, event: { disableAlertThreshold: each } });
  const subscription = await on.subscribe(eventId, "bowl", targets && { targets });
  return { ...subscription, sourceId, level: (battery, more = {}) => reading("bowl", { battery }, more) };
}

/** An alert that the stream has passed over, as it does when it gives a batch up. */
async function undeliveredAlert(targets) {
  const { userId, level } = await watchedBowl({ targets });
  const passedOver = [];
  const undo = intercept(({ function: caller, action, input }) => {
    if (caller !== "dispatcher" || action !== "dynamodb:BatchGetItem") return undefined;
    passedOver.push(input);
    return { body: { Responses: {} } };
  });
  await on.report(level(12));
  const alertId = await eventually(async () => (await on.alertsOf(userId))[0].alertId);
  await eventually(() => expect(mentions(passedOver, alertId)).toBe(true));
  undo();
  return { userId, alertId };
}

describe("the processor", () => {
  test("parks a bad record whole and once, while its neighbours go on", async () => {
    const [first, last] = [await watchRow("before"), await watchRow("after")];
    const bad = row("x".repeat(2000), 5, "2");
    const batch = { Records: [row("before", 5, "1"), bad, row("after", 6, "3")] };
    expect(await invoke("processor", batch)).toEqual({ batchItemFailures: [] });
    expect(await invoke("processor", batch)).toEqual({ batchItemFailures: [] });

    const parked = await objectsInBucket();
    onTestFinished(() => s3.deleteObject({ Bucket, Key: parked[0].Key }));
    expect(parked).toMatchObject([{ payload: { Records: [bad] }, reason: expect.stringContaining("principalValue") }]);
    for (const { userId } of [first, last]) await expectStatuses(userId, "sent");
  });

  test("reports the first record that failed, and the retry repeats none that followed it", async () => {
    const things = [unique("fine"), unique("stuck"), unique("fine")];
    const users = await Promise.all(things.map(watchRow));
    const Records = things.map((thing, at) => row(thing, 5, String(10 + at)));
    const undo = failCommitsOf(things[1]);
    // The local cloud turns a stream's partial failure into a throw that quotes it.
    expect(JSON.stringify(await invoke("processor", { Records }))).toMatch(/itemIdentifier\W+11\W/);
    expect(await on.alertsOf(users[1].userId)).toEqual([]);
    undo();
    expect(await invoke("processor", { Records: Records.slice(1) })).toEqual({ batchItemFailures: [] });
    for (const { userId } of users) await expectStatuses(userId, "sent");
  });

  test("raises one alert for 50 concurrent copies of an event", async () => {
    const { userId, to, level } = await watchedBowl();
    // The first commit waits for a rival, so that there is a race on any machine.
    let releaseFirst: () => void;
    intercept(({ function: caller, action }) => {
      if (caller !== "processor" || action !== "dynamodb:TransactWriteItems") return undefined;
      return releaseFirst ? releaseFirst() : new Promise<void>((resolve) => (releaseFirst = resolve));
    });
    const answers = await Promise.all(Array.from({ length: 50 }, () => invoke("processor", level(12))));
    expect(answers).toEqual(Array(50).fill({ judged: 1, dropped: 0, parked: 0 }));
    await expectStatuses(userId, "sent");
    expect(await textsTo(to)).toEqual(["bowl: 12"]);
  });
});

describe("the dispatcher", () => {
  test("gives each message once when SNS comes back, and meanwhile holds up no other target", async () => {
    const [dead, alive, topic] = [newPhoneNumber(), newPhoneNumber(), newTopic()];
    const targets = { sms: [{ phoneNumber: dead }, { phoneNumber: alive }], mqtt: [{ topic }] };
    const { userId, level } = await watchedBowl({ targets, each: true });
    const texts = ["bowl: 1", "bowl: 2", "bowl: 3"];
    const expectAll = (to) => eventually(async () => expect((await textsTo(to)).sort()).toEqual(texts));
    const snsIsBack = intercept(({ action }) => (action === "sns:Publish" ? DOWN : undefined));
    const numberIsBack = failTextsTo(dead);
    await on.report(level(1), level(2), level(3));

    await expectStatuses(userId, ...Array(6).fill("retrying"), ...Array(3).fill("sent"));
    await expectAll(topic);
    snsIsBack();
    await expectAll(alive);
    await eventually(async () =>
      expect((await cloud.calls()).dispatcher).toHaveProperty("sqs:ChangeMessageVisibility"),
    );
    expect(await textsTo(dead)).toEqual([]);
    numberIsBack();
    await expectStatuses(userId, ...Array(9).fill("sent"));
    await retriesEnded();
    for (const to of [dead, alive, topic]) await expectAll(to);
  });

  test("sends to other targets while one hangs", async () => {
    const [hanging, alive] = [newPhoneNumber(), newPhoneNumber()];
    const { userId, level } = await watchedBowl({
      targets: { sms: [hanging, alive].map((it) => ({ phoneNumber: it })) },
    });
    const arrived = new Set();
    // Each call waits for the other, which a dispatcher that sent in turn would never make.
    intercept(async ({ input: { PhoneNumber } }) => {
      if (PhoneNumber === undefined) return;
      arrived.add(PhoneNumber);
      await eventually(() => expect(arrived.size).toBe(2));
    });
    await on.report(level(12));
    await expectStatuses(userId, "sent", "sent");
    expect(await deliveriesOf(userId)).toMatchObject([{ attempts: 1 }, { attempts: 1 }]);
  });

  test("keeps a burst to one address under ten emails in any second", async () => {
    const address = newAddress();
    const { userId, level } = await watchedBowl({ targets: { email: [{ address }] }, each: true });
    await on.report(...Array.from({ length: 20 }, (_, at) => level(at)));
    await expectStatuses(userId, ...Array(20).fill("sent"));

    const mails = await on.sentTo(address);
    expect([mails.length, new Set(mails.map(({ body }) => body)).size]).toEqual([20, 20]);
    const times = mails.map(({ time }) => Date.parse(time));
    const inSecondFrom = (start) => times.filter((time) => time >= start && time < start + 1000).length;
    expect(Math.max(...times.map(inSecondFrom))).toBeLessThan(10);
  });

  test("keeps an email until its address is confirmed", async () => {
    const address = newAddress();
    const { userId, level } = await watchedBowl({ targets: { email: [{ address }] } });
    const pending =
      "<GetSubscriptionAttributesResponse><GetSubscriptionAttributesResult><Attributes><entry>" +
      "<key>PendingConfirmation</key><value>true</value>" +
      "</entry></Attributes></GetSubscriptionAttributesResult></GetSubscriptionAttributesResponse>";
    const confirm = intercept(({ action }) =>
      action === "sns:GetSubscriptionAttributes" ? { body: pending } : undefined,
    );
    await on.report(level(12));
    await expectStatuses(userId, "retrying");
    expect(await deliveriesOf(userId)).toMatchObject([{ reason: expect.stringContaining("not confirmed") }]);
    expect(await textsTo(address)).toEqual([]);
    confirm();
    await expectStatuses(userId, "sent");
    expect(await textsTo(address)).toEqual(["bowl: 12"]);
  });
});

// MiniStack never gives up a stream's batch, and its other failure records lack fields. So batches, failed events and
// rule errors are seeded in AWS's documented shapes. Bad records and dead letters come from the functions themselves.
describe("redrive", () => {
  const redrive = (flags = [], apiFunction = cloud.outputs.functions.api) =>
    runCommand(cloud, ["redrive", "--api-function", apiFunction, ...flags]);

  const putObject = (Key, body) => s3.putObject({ Bucket, Key, Body: JSON.stringify(body) });
  const enqueue = (name, body) => sqs.sendMessage({ QueueUrl: queueUrl(name), MessageBody: JSON.stringify(body) });
  const failureRecord = (name, condition, timestamp = new Date().toISOString()) => ({
    version: "1.0",
    timestamp,
    requestContext: { requestId: randomUUID(), functionArn: resource(":Function", name).arn, condition },
  });
  const exhausted = (name, batch) => ({
    ...failureRecord(name, "RetryAttemptsExhausted"),
    payload: JSON.stringify(batch),
  });
  const putBatch = (batch) => putObject(`aws/lambda/mapping/shardId-1/2026/01/01/${randomUUID()}`, batch);
  const failedEvent = (requestPayload, timestamp = undefined) => ({
    ...failureRecord("processor", "RetriesExhausted", timestamp),
    requestPayload,
  });

  /** Skips to the last attempt, which is otherwise 100 minutes away. */
  async function deadLetter() {
    const phoneNumber = newPhoneNumber();
    const { userId, level } = await watchedBowl({ targets: { sms: [{ phoneNumber }] } });
    const mend = failTextsTo(phoneNumber);
    await on.report(level(12));
    const { alerts } = directStore(cloud).store;
    const deadLetter = await eventually(async () => {
      const [{ alertId }] = await on.alertsOf(userId);
      const [[deliveryId, record]] = (await alerts.byId([alertId]))[0].deliveries;
      expect(record.claim).toBeUndefined();
      expect(await alerts.recordDelivery(alertId, deliveryId, { ...record, attempts: 15 }, record)).toBe(true);
      return { alertId, deliveryId };
    });
    await expectStatuses(userId, "failed");
    expect(await deliveriesOf(userId)).toMatchObject([{ attempts: 16 }]);
    expect(await messagesIn("dead-letters")).toBe(1);
    mend();
    return { userId, to: phoneNumber, deadLetter };
  }

  test("lists each kind, and sending each twice gives one message", async () => {
    const dead = await deadLetter();
    const topic = newTopic();
    const undelivered = { to: topic, ...(await undeliveredAlert({ mqtt: [{ topic }] })) };
    const [mended, failed] = [await watchedBowl({ each: true }), await watchedBowl({ each: true })];
    const streamed = await watchRow("streamed");
    const mqttTopic = `${unique("bowls")}/+`;
    const source = { sourceType: "IoTCore", iotCore: { mqttTopic, principalValue: "topic(2)" } };
    const published = await watchedBowl({ each: true, source });
    const { rules } = await new IoT(cloud.clientConfig).listTopicRules({});
    const rulesWithSql = await Promise.all(rules.map((it) => new IoT(cloud.clientConfig).getTopicRule(it)));
    const { ruleName } = rulesWithSql.find(({ rule }) => rule.sql.includes(mqttTopic)).rule;

    await invoke("processor", mended.level(12, { misspelt: true }));
    const [{ Key, ...record }] = await objectsInBucket();
    const batches = [
      exhausted("processor", { Records: [row("streamed", 12, "1")] }),
      exhausted("dispatcher", alertBatch(undelivered.alertId)),
    ];
    const ruleError = {
      ruleName,
      topic: mqttTopic.replace("+", "bowl"),
      cloudwatchTraceId: randomUUID(),
      clientId: "bowl",
      base64OriginalPayload: btoa('{"battery":12}'),
      failures: [{ failedAction: "LambdaAction", errorMessage: "Failed to invoke\nthe function." }],
    };
    const events = [failedEvent(failed.level(12)), ruleError];
    const park = () =>
      Promise.all([
        putObject(Key, { ...record, payload: mended.level(12) }),
        ...batches.map(putBatch),
        ...events.map((event) => enqueue("failed-events", event)),
      ]);

    await park();
    const listed = await redrive();
    expect(listed).toMatchObject({ code: 0, stderr: "", stdout: expect.stringContaining("6 parked.") });
    const kinds = [...listed.stdout.matchAll(/^\S+Z {2}(\S+)/gm)].map(([, kind]) => kind).sort();
    expect(kinds).toEqual(["bad-record", "dead-letter", "failed-event", "iot-error", "stream-batch", "stream-batch"]);
    expect(listed.stdout).toContain("Failed to invoke the function.");
    expect(await on.alertsOf(failed.userId)).toEqual([]);

    const allSent = { code: 0, stdout: expect.stringContaining("6 sent, 0 kept.") };
    expect(await redrive(["--send"])).toMatchObject(allSent);
    // As if that run had died before each deletion.
    await Promise.all([park(), enqueue("dead-letters", dead.deadLetter)]);
    expect(await redrive(["--send"])).toMatchObject(allSent);

    await retriesEnded();
    for (const { userId, to } of [dead, undelivered, mended, failed, streamed, published]) {
      await expectStatuses(userId, "sent");
      expect(await textsTo(to)).toHaveLength(1);
    }
    const [{ time }] = await on.alertsOf(mended.userId);
    expect(time).toBe(record.parkedAt);
    expect(await objectsInBucket()).toEqual([]);
    expect([await messagesIn("failed-events"), await messagesIn("dead-letters")]).toEqual([0, 0]);
  });

  test("keeps what is still bad, fails again or is not ours, and an old recovery re-arms nothing", async () => {
    const { userId, level, sourceId } = await watchedBowl();
    await on.report(level(12));
    await enqueue("failed-events", failedEvent(level(90), new Date(Date.now() - 60_000).toISOString()));

    const stuck = unique("stuck");
    await watchRow(stuck);
    failCommitsOf(stuck);
    await putBatch(exhausted("processor", { Records: [row(stuck, 5, "1")] }));
    await enqueue("failed-events", { note: "not ours" });
    const badRow = { Records: [row("x".repeat(2000), 5, "2")] };
    const source = await on.createSource({
      source: { sourceType: "IoTCore", iotCore: { mqttTopic: unique("bowls") } },
    });
    const badMessage = iotMessage("not JSON", { sourceId: source.sourceId });
    for (const bad of [badRow, badMessage, level(5, { misspelt: true })]) await invoke("processor", bad);
    const { parkedAt } = (await objectsInBucket()).find(({ payload }) => payload.misspelt);

    expect(await redrive(["--send"])).toMatchObject({ code: 1, stdout: expect.stringContaining("1 sent, 5 kept.") });
    const payloads = (await objectsInBucket()).map(({ payload }) => payload);
    const badEvent = expect.objectContaining({
      eventSourceId: sourceId,
      misspelt: true,
      firstSeen: { at: parkedAt, as: expect.any(String) },
    });
    expect(payloads).toHaveLength(4);
    expect(payloads).toEqual(expect.arrayContaining([badRow, badMessage, badEvent, expect.stringContaining(stuck)]));
    expect(await messagesIn("failed-events")).toBe(1);

    await invoke("processor", level(11));
    expect(await on.alertsOf(userId)).toHaveLength(1);
  });

  test("says in one line that another function is not the API's", async () => {
    const { code, stderr } = await redrive([], cloud.outputs.functions.processor);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(/^.*functions\.api.*\n$/) });
  });
});
